"""Geometric embedding (LinkBlackHole*, Algorithm 3), multilevel and annealed.

From a random start at a = -0.95 the layout freezes at once. So the exponent is lowered from 0,
and most steps are spent on coarse copies of the graph, where they are cheap.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbh_spark.core.progress import Progress
from lbh_spark.core.run import Bookmark
from lbh_spark.layout.coarsening import GROUP_SIZE, Level, Survey, contract, group, survey
from lbh_spark.layout.descent import Descent, Model
from lbh_spark.layout.motion import scattered
from lbh_spark.linkspace.ties import TieGraph


class Phase(NamedTuple):
    """The steps on one level. The exponent goes from `start` to `end`, as shares of the final a."""

    steps: int
    start: float  # a share below 0 counts as 0, which holds the start at LinLog for longer
    end: float
    momentum: float
    scatter: float  # how far points start from their group; too little and they cannot leave it
    settles: bool = True  # on the finest level, steps go on until the energy stops falling


# From the coarsest level to the graph itself. A third coarsening joins true communities.
SCHEDULE = (
    Phase(200, -0.5, 0.5, 0.9, 2.0),
    Phase(40, 0.5, 0.8, 0.8, 0.02),
    Phase(8, 0.8, 1.0, 0.5, 0.002),
)
# For a layout that only has to group its points, and is not drawn whole.
BRIEF_SCHEDULE = (
    Phase(40, -0.5, 0.5, 0.9, 2.0),
    Phase(10, 0.5, 0.8, 0.8, 0.02),
    Phase(3, 0.8, 1.0, 0.5, 0.002, settles=False),
)
# The strongest ties of each point that the driver groups by, from the finest level on.
_WIDTHS = (6, 16, 0)
# A coarse level with no more ties than this for each original point is as small as the edge list.
_DRIVER_TIES_PER_POINT = 8
# The energy has stopped falling when a step gains less than this.
_TOLERANCE = 0.01
# Progress is saved as each phase starts, and then this often.
_SAVE_SECONDS = 10.0


def embed(
    ties: TieGraph,
    planes: np.ndarray,
    model: Model,
    distribute_above: int,
    progress: Progress,
    schedule: Sequence[Phase] = SCHEDULE,
    bookmark: Bookmark | None = None,
) -> np.ndarray:
    """A position for each point. Levels of more than `distribute_above` ties stay on the engine."""
    with ExitStack() as held:
        levels, groupings = _coarsen(ties, planes, len(schedule), distribute_above, held)
        positions = np.zeros((levels[-1].ties.point_count, model.dimensions), np.float32)
        saved = bookmark.saved if bookmark else None
        for number, phase in enumerate(schedule):
            start = scattered(positions, phase.scatter, model.seed)
            descent = Descent(levels.pop(), start, model, phase.momentum)
            first, lowest, due = 0, np.inf, 0.0
            if saved is not None and number < saved[0][0]:
                first = phase.steps
            elif saved is not None and number == saved[0][0]:
                first, lowest = int(saved[0][1]), float(saved[0][2])
                descent.positions, descent.velocity = saved[1:]
            for step, energy in _steps(descent, phase, model, not levels, first, lowest):
                progress.update(f"{len(start):,} points, step {step}")
                if bookmark and time.monotonic() >= due:
                    place = np.array([number, step, energy])
                    bookmark.save([place, descent.positions, descent.velocity])
                    due = time.monotonic() + _SAVE_SECONDS
            positions = descent.positions[groupings.pop()] if groupings else descent.positions
    return positions


def _coarsen(
    ties: TieGraph, planes: np.ndarray, depth: int, distribute_above: int, held: ExitStack
) -> tuple[list[Level], list[np.ndarray]]:
    """The levels from fine to coarse, and each point's group in the next."""

    def placed(level: Level, found: Survey, limit: int) -> Level:
        if found.tie_count > limit:
            return level
        return replace(level, ties=held.enter_context(level.ties.on_driver()))

    found = survey(ties, _WIDTHS[0])
    levels = [placed(Level(ties, found.degrees, planes), found, distribute_above)]
    groupings = []
    coarse_limit = max(distribute_above, _DRIVER_TIES_PER_POINT * ties.point_count)
    for width in _WIDTHS[1:depth]:
        finer = levels[-1]
        groupings.append(group(found.strongest, finer.mass, finer.planes, GROUP_SIZE))
        level = contract(finer, groupings[-1], found.tie_count)
        found = survey(held.enter_context(level.ties), width)
        levels.append(placed(level, found, coarse_limit))
    return levels, groupings


def _steps(
    descent: Descent, phase: Phase, model: Model, finest: bool, first: int, lowest: float
) -> Iterator[tuple[int, float]]:
    """Run the phase from step `first`. Yields the next step and the energy so far."""
    steps = min(phase.steps, model.max_steps) if finest else phase.steps
    shares = np.linspace(phase.end, phase.start, steps)[::-1].clip(0, 1)
    open_ended = finest and phase.settles
    for step in range(first, model.max_steps if open_ended else steps):
        settling = open_ended and step >= steps - 1
        a = model.a * shares[min(step, steps - 1)] if model.a < 0 else model.a
        energy = descent.step(a, measure=settling)
        if settling and energy > lowest - _TOLERANCE:
            return
        lowest = energy
        yield step + 1, lowest
