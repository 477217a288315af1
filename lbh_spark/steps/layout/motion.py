"""Placing and moving points, and the energy that the moves lower."""

import math

import numpy as np

from lbh_spark.runtime.kernels.jit import kernel, no_alloc_kernel
from lbh_spark.runtime.kernels.randomness import uniform
from lbh_spark.steps.layout.space import MAX_RADIUS, SOFTENING

_ENERGY_PAIRS = 1 << 14


@kernel
def jitter_points(centres: np.ndarray, width: float, seed: int) -> np.ndarray:
    """Place each point uniformly at random in a box of this width around its centre."""
    positions = np.empty_like(centres)
    for point in range(len(centres)):
        for axis in range(centres.shape[1]):
            offset = width * (uniform(seed, point, axis) - 0.5)
            positions[point, axis] = centres[point, axis] + offset
    return positions


@kernel
def copy_to_point_order(by_body: np.ndarray, order: np.ndarray, by_point: np.ndarray) -> None:
    """Copy rows from the tree's order to the points' order: by_point[order] = by_body."""
    for body, point in enumerate(order):
        for axis in range(by_body.shape[1]):
            by_point[np.uint32(point), axis] = by_body[body, axis]


@kernel
def move_points(
    positions: np.ndarray,
    velocity: np.ndarray,
    pulls: np.ndarray,
    pushes: np.ndarray,
    mass: np.ndarray,
    planes: np.ndarray,
    momentum: float,
    axes: tuple[int, ...],
) -> None:
    """Move every point at once by its force over its stiffness, then restore radius 1.

    Repulsion is scaled so that its virial equals the attraction's. That is the balance at which
    the energy is least over all sizes of the same drawing, so a radius held at 1 loses nothing.
    """
    dim = len(axes)
    centre = np.empty(dim)
    for plane in range(len(planes) - 1):
        # Unsigned, so that Numba skips its check for negative indices.
        start, end = np.uint64(planes[plane]), np.uint64(planes[plane + 1])
        pulled = pushed = total = 0.0
        for point in range(start, end):
            pulled += pulls[point, dim + 1] / 2
            total += mass[point]
            for axis in range(dim):
                pushed += mass[point] * pushes[point, axis] * positions[point, axis]
        balance = np.float32(pulled / pushed if pushed > 0 else 0.0)
        centre[:] = 0
        for point in range(start, end):
            # A point with no tie stays put.
            stiffness = pulls[point, dim]
            compliance = np.float32(1) / stiffness if stiffness > 0 else np.float32(0)
            for axis in range(dim):
                force = pulls[point, axis] + balance * mass[point] * pushes[point, axis]
                step = np.float32(momentum) * velocity[point, axis] + force * compliance
                velocity[point, axis] = min(max(step, np.float32(-1)), np.float32(1))
                positions[point, axis] += velocity[point, axis]
                centre[axis] += mass[point] * positions[point, axis] / total
        _normalise_plane(
            positions[start:end], velocity[start:end], mass[start:end], centre, total, axes
        )


@no_alloc_kernel
def _normalise_plane(
    positions: np.ndarray,
    velocity: np.ndarray,
    mass: np.ndarray,
    centre: np.ndarray,
    total: float,
    axes: tuple[int, ...],
) -> None:
    """Centre a plane's points and scale their mean radius to 1, stopping any at MAX_RADIUS."""
    dim = len(axes)
    radius = 0.0
    for point in range(np.uint64(len(mass))):
        square = np.float32(0)
        for axis in range(dim):
            positions[point, axis] -= centre[axis]
            square += positions[point, axis] * positions[point, axis]
        radius += mass[point] * math.sqrt(square)
    scale = np.float32(total / radius if radius > 1e-12 * total else 1.0)
    for point in range(np.uint64(len(mass))):
        square = np.float32(0)
        for axis in range(dim):
            positions[point, axis] *= scale
            square += positions[point, axis] * positions[point, axis]
        if square > MAX_RADIUS * MAX_RADIUS:
            for axis in range(dim):
                positions[point, axis] *= MAX_RADIUS / math.sqrt(square)
                velocity[point, axis] = 0


@kernel
def energy(
    positions: np.ndarray,
    virials: np.ndarray,
    mass: np.ndarray,
    planes: np.ndarray,
    a: float,
    r: float,
) -> float:
    """Return Eq. 3 at each plane's best scale, for unit mass and up to a monotone transform.

    With A the mean of d^(a+1) over ties and R the mean of d^(r+1) over pairs, it is
    ln A / (a+1) - ln R / (r+1); at r = -1 the last term is the mean of ln d (Eq. 7). The pairs are
    a fixed sample, so that the energies of two steps can be compared.
    """
    weighted = total_mass = 0.0
    for plane in range(len(planes) - 1):
        start, end = planes[plane], planes[plane + 1]
        attracted = total = 0.0
        for point in range(start, end):
            attracted += virials[point]
            total += mass[point]
        if attracted == 0:
            continue
        repelled = paired = 0.0
        for pair in range(min(_ENERGY_PAIRS, 4 * (end - start))):
            one = start + int(uniform(0, pair, 0) * (end - start))
            other = start + int(uniform(0, pair, 1) * (end - start))
            square = SOFTENING**2
            for axis in range(positions.shape[1]):
                square += (positions[one, axis] - positions[other, axis]) ** 2
            pair_mass = np.float64(mass[one]) * mass[other]
            repelled += pair_mass * (math.log(square) / 2 if r == -1 else square ** ((r + 1) / 2))
            paired += pair_mass
        spread = repelled / paired if r == -1 else math.log(repelled / paired) / (r + 1)
        weighted += total * (math.log(attracted / total) / (a + 1) - spread)
        total_mass += total
    return weighted / total_mass if total_mass > 0 else 0.0
