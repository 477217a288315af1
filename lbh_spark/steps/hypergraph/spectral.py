"""Embedding the line hypergraph (Eq. 4 to 6) by subspace iteration, with no dense matrix.

Both proximities are functions of M = D^-1/2 T D^-1/2, where T holds the ties and D their sums,
so their leading eigenvectors are M's. A step multiplies by M, one task for each block of ties.
"""

import numpy as np

from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.hypergraph.transform import Hypergraph
from lbh_spark.steps.layout.coarsening import MIN_MASS, summarise_ties
from lbh_spark.steps.layout.motion import jitter_points
from lbh_spark.steps.linkspace.ties import Rows

# The iteration is stopped early on purpose. The exact leading eigenvectors single out a few
# weakly attached groups; a blend of all the slow ones tells every community apart.
_ROUNDS, _STEPS_PER_ROUND = 4, 10
# The chance that the rooted walk goes on.
_DAMPING = 0.85


def spectral_embedding(
    hypergraph: Hypergraph, dimensions: int, seed: int, distribute_above: int
) -> np.ndarray:
    """Return a float32 unit vector for each link, or NaN for a link in no group."""
    from threadpoolctl import threadpool_limits

    ties, high_order = hypergraph
    summary = summarise_ties(ties, 0)
    grouped = summary.degrees > MIN_MASS
    scale = np.where(grouped, summary.degrees**-0.5, 0).astype(np.float32)[:, None]
    origin = np.zeros((len(grouped), dimensions), np.float32)
    vectors = jitter_points(origin, 1.0, seed) * grouped[:, None]
    small = summary.tie_count <= distribute_above
    # One thread for BLAS, whose sums would otherwise depend on the cores.
    with ties.move_to_driver() if small else ties as ties, threadpool_limits(1):

        def step(vectors: np.ndarray) -> np.ndarray:
            product = scale * np.concatenate(ties.map(_multiply_block, vectors=scale * vectors))
            return product if high_order else (vectors + product) / 2  # I - S_l, of Eq. 5

        for _ in range(_ROUNDS):
            for _ in range(_STEPS_PER_ROUND):
                vectors = step(vectors)
            vectors = _orthonormalise(vectors)
        values, rotation = np.linalg.eigh(vectors.T.astype(float) @ step(vectors))
        if high_order:
            rotation *= np.sqrt((1 - _DAMPING) / (1 - _DAMPING * values))
        positions = vectors @ rotation[:, ::-1].astype(np.float32)
    # On the unit sphere, or k-means would spend its centres on a few outlying links.
    positions /= np.maximum(np.linalg.norm(positions, axis=1, keepdims=True), np.float32(1e-30))
    positions[~grouped] = np.nan
    return positions


def _orthonormalise(vectors: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the columns' span, padded with zeros if rank was lost."""
    exact = vectors.astype(float)
    lengths, axes = np.linalg.eigh(exact.T @ exact)
    nonzero = lengths > 1e-9 * lengths.max()
    return (exact @ (axes * nonzero / np.sqrt(np.where(nonzero, lengths, 1)))).astype(np.float32)


@kernel
def _multiply_block(rows: Rows, vectors: np.ndarray) -> np.ndarray:
    """Multiply a block of the tie matrix T by `vectors` (points, dimensions)."""
    _, _, offsets, targets, weights = rows
    product = np.zeros((len(offsets) - 1, vectors.shape[1]), np.float32)
    for row in range(len(product)):
        for tie in range(offsets[row], offsets[row + 1]):
            target, weight = np.uint32(targets[tie]), weights[tie]
            for axis in range(vectors.shape[1]):
                product[row, axis] += weight * vectors[target, axis]
    return product
