"""A climb that is too large for one task, in flights of a few steps.

Fine communities are local, so a flight climbs on pieces of the graph side by side. Then its blocks
are joined, and cut into fewer pieces for the next, until one is left.
"""

import math
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import components, even_cuts, group_by, label_count, renumber
from lbh_spark.core.region import inverse
from lbh_spark.core.tasks import Engine
from lbh_spark.model.length import VOLUME
from lbh_spark.scales.climbing import Climb, Flight, Flown, Step, climbed, flown, judged, top_step
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.effort import Effort
from lbh_spark.search.footings import Footing

# The blocks of a piece, and the partners that each keeps when they have been joined.
_PIECE, _PARTNERS = 1 << 15, 8
# Of resolution in a flight, which leaves a few times fewer blocks.
_OCTAVES = 6


class _Climber(NamedTuple):
    """One replica, between two flights."""

    footing: Footing
    block_of: np.ndarray  # for each block that it began with
    steps: list[Step]


def climbed_apart(
    engine: Engine, footings: Sequence[Footing], effort: Effort, seed: int
) -> list[Climb]:
    if footings[0].blocks.size <= _PIECE:
        return engine.map(climbed, footings, (effort, seed))
    top = step = top_step(footings[0].blocks, footings[0].start, effort)
    climbers = [_Climber(footing, footing.start, []) for footing in footings]
    while True:
        count = -(-climbers[0].footing.blocks.size // _PIECE) if step > 0 else 1
        last = step + 1 - math.ceil(_OCTAVES / effort.octaves) if count > 1 else None
        cut = engine.driver.map(
            _cut, [climber.footing for climber in climbers], (count, step, last)
        )
        done = iter(engine.map(flown, [one for _, own in cut for one in own], (effort, seed)))
        landed = [
            (it, at, [*islice(done, len(own))]) for it, (at, own) in zip(climbers, cut, strict=True)
        ]
        climbers = engine.driver.map(_landed, landed, last is not None)
        if last is None:
            return [judged(own, top, it.steps) for own, it in zip(footings, climbers, strict=True)]
        step = last - 1


def _cut(footing: Footing, shared: tuple[int, int, int | None]) -> tuple[np.ndarray, list[Flight]]:
    """Each block's place among the pieces. It goes with its strongest partner."""
    (count, top, last), (replica, blocks, start) = shared, footing
    if count == 1:
        return np.arange(blocks.size, dtype=np.int32), [Flight(footing, top, last)]
    trees = components(blocks.size, *blocks.strongest(np.ones(blocks.size, np.int64))[:2])
    order, volumes = group_by(trees, label_count(trees))[1], blocks.totals[:, VOLUME]
    places, flights = inverse(order), []
    for first, end in pairwise(even_cuts(np.ones(blocks.size), count)):
        own = order[first:end]
        piece = Footing(replica, blocks.among(own, places - np.int32(first)), renumber(start[own]))
        flights.append(Flight(piece, top, last, volumes.sum() / volumes[own].sum()))
    return places, flights


def _landed(flight: tuple[_Climber, np.ndarray, list[Flown]], goes_on: bool) -> _Climber:
    (footing, block_of, steps), places, pieces = flight
    first = places[block_of]
    for step in zip(*(piece.steps for piece in pieces), strict=True):
        unmerged, merged = (_side_by_side(labels)[first] for labels in zip(*step, strict=True))
        steps = [*steps, (unmerged if unmerged.max() > merged.max() else merged, merged)]
    if not goes_on:
        return _Climber(footing, block_of, steps)
    groups = _side_by_side([piece.groups for piece in pieces])[places]
    blocks = footing.blocks.contracted(groups)
    room = np.full(blocks.size, _PARTNERS * max(_PIECE // blocks.size, 1))
    blocks = Blocks.between(*blocks.strongest(room), blocks.totals, mirrored=True)
    start = _side_by_side([piece.proposal for piece in pieces])
    return _Climber(Footing(footing.replica, blocks, start), groups[block_of], steps)


def _side_by_side(labels: Sequence[np.ndarray]) -> np.ndarray:
    firsts = np.cumsum([0, *map(label_count, labels)], dtype=np.int32)
    return np.concatenate([own + first for own, first in zip(labels, firsts, strict=False)])
