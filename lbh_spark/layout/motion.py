"""Placing and moving points, and the energy that the moves lower."""

import math

import numpy as np

from lbh_spark.core.jit import bare, kernel
from lbh_spark.core.randomness import uniform
from lbh_spark.layout.space import RIM, SOFTENING

_ENERGY_PAIRS = 1 << 14


@kernel
def scattered(centres: np.ndarray, width: float, seed: int) -> np.ndarray:
    """Each point placed uniformly in a box of this width around its centre."""
    positions = np.empty_like(centres)
    for point in range(len(centres)):
        for axis in range(centres.shape[1]):
            offset = width * (uniform(seed, point, axis) - 0.5)
            positions[point, axis] = centres[point, axis] + offset
    return positions


@kernel
def place(by_body: np.ndarray, order: np.ndarray, by_point: np.ndarray) -> None:
    """Write each body's row at its point."""
    for body, point in enumerate(order):
        for axis in range(by_body.shape[1]):
            by_point[np.uint32(point), axis] = by_body[body, axis]


@kernel
def move(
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
        # Unsigned, so that no index is checked for counting from the end.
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
            ease = np.float32(1) / pulls[point, dim] if pulls[point, dim] > 0 else np.float32(0)
            for axis in range(dim):
                force = pulls[point, axis] + balance * mass[point] * pushes[point, axis]
                step = np.float32(momentum) * velocity[point, axis] + force * ease
                velocity[point, axis] = min(max(step, np.float32(-1)), np.float32(1))
                positions[point, axis] += velocity[point, axis]
                centre[axis] += mass[point] * positions[point, axis] / total
        _restore(positions[start:end], velocity[start:end], mass[start:end], centre, total, axes)


@bare
def _restore(
    positions: np.ndarray,
    velocity: np.ndarray,
    mass: np.ndarray,
    centre: np.ndarray,
    total: float,
    axes: tuple[int, ...],
) -> None:
    """Centre one plane's points, and scale them to radius 1. Those past the rim stop there."""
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
        if square > RIM * RIM:
            for axis in range(dim):
                positions[point, axis] *= RIM / math.sqrt(square)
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
    """Eq. 3 at the best size of each plane's drawing, up to a monotone change, for unit mass.

    With A the mean of d^(a+1) over ties and R the mean of d^(r+1) over pairs, it is
    ln A / (a+1) - ln R / (r+1); at r = -1 the last term is the mean of ln d (Eq. 7). Pairs are a
    fixed sample, so that two steps compare.
    """
    weighted = whole = 0.0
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
            both = np.float64(mass[one]) * mass[other]
            repelled += both * (math.log(square) / 2 if r == -1 else square ** ((r + 1) / 2))
            paired += both
        spread = repelled / paired if r == -1 else math.log(repelled / paired) / (r + 1)
        weighted += total * (math.log(attracted / total) / (a + 1) - spread)
        whole += total
    return weighted / whole if whole > 0 else 0.0
