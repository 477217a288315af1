"""A map of one level: a disc for each community, near those that it shares nodes and links with."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.report.spacing import GOLDEN_ANGLE, evened, separated

MOST_MAPPED = 80
# Lines drawn from one community, of each kind. All of them would be a thicket.
_PARTNERS = 3
# The share of the map that discs cover, its width for a height of 1, and room for their names.
_FILLED, _WIDTH, _MARGIN = 0.24, 1.5, 0.045
_STRESS_ROUNDS = 100


def community_map(graph: Graph, cover: Cover) -> dict[str, Any]:
    """Of the first communities. `discs` are x, y and radius; a line is two ranks and a count."""
    count = min(cover.community_count, MOST_MAPPED)
    if count == 0:
        return {"discs": [], "overlaps": [], "links": []}
    entries = (np.ones(len(cover.communities)), cover.communities, cover.offsets)
    held = sparse.csr_array(entries, shape=(cover.node_count, cover.community_count))[:, :count]
    shared, between = (held.T @ held).toarray(), (held[graph.src].T @ held[graph.dst]).toarray()
    between = between + between.T
    sizes, volumes = shared.diagonal().copy(), between.sum(axis=1) + 1
    for counts in (shared, between):
        np.fill_diagonal(counts, 0)

    radii = np.sqrt(_FILLED * _WIDTH * sizes / sizes.sum())
    places = _stressed(between / np.sqrt(np.outer(volumes, volumes)))
    places = separated(evened(places, (radii + _MARGIN) ** 2) * [_WIDTH, 1], radii + _MARGIN)
    return {
        "discs": np.column_stack((places, radii)).round(4).tolist(),
        "overlaps": _strongest(shared),
        "links": _strongest(between),
    }


def _stressed(closeness: np.ndarray) -> np.ndarray:
    """Places whose distances match those along the ties, by stress majorisation. The widest
    spread comes first."""
    ties = closeness > 0
    lengths = np.zeros(closeness.shape)
    lengths[ties] = closeness[ties] ** -0.5
    wanted = shortest_path(lengths, directed=False)
    wanted = np.minimum(wanted, wanted[np.isfinite(wanted)].max() + 1)
    weights, turns = (wanted > 0) / np.maximum(wanted, 1e-9) ** 2, np.arange(len(wanted))
    places = np.sqrt(turns + 1) * np.exp(1j * GOLDEN_ANGLE * turns)
    for _ in range(_STRESS_ROUNDS):
        apart = places[:, None] - places
        aims = places + wanted * apart / np.maximum(np.abs(apart), 1e-9)
        places = (places + (weights * aims).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-9)) / 2
    places -= places.mean()
    places *= np.exp(-0.5j * np.angle((places**2).sum()))
    return np.column_stack((places.real, places.imag))


def _strongest(counts: np.ndarray) -> list[list[int]]:
    drawn = np.zeros(counts.shape, bool)
    np.put_along_axis(drawn, np.argsort(-counts, axis=1, kind="stable")[:, :_PARTNERS], True, 1)
    one, other = np.nonzero(np.triu((drawn | drawn.T) & (counts > 0)))
    return np.column_stack((one, other, counts[one, other].astype(int))).tolist()
