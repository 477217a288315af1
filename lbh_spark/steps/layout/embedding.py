"""Geometric embedding (LinkBlackHole*, Algorithm 3), multilevel and annealed.

From a random start at a = -0.95 the layout freezes at once. So the exponent is lowered from 0,
and most steps are spent on coarse copies of the graph, where they are cheap.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from lbh_spark.run import Bookmark
from lbh_spark.runtime.progress import Progress
from lbh_spark.steps.layout.coarsening import coarsen_graph
from lbh_spark.steps.layout.descent import Descent, EnergyModel
from lbh_spark.steps.layout.motion import jitter_points
from lbh_spark.steps.linkspace.ties import TieGraph


class Phase(NamedTuple):
    """One graph's steps. The exponent goes from `start` to `end`, as shares of the final a."""

    steps: int
    start: float  # a share below 0 counts as 0, which holds the start at LinLog for longer
    end: float
    momentum: float
    jitter: float  # how far points start from their group; too little and they cannot leave it
    settles: bool = True  # on the finest graph, steps go on until the energy stops falling


# From the coarsest graph to the original. A third coarsening joins true communities.
SCHEDULE = (
    Phase(200, -0.5, 0.5, 0.9, 2.0),
    Phase(40, 0.5, 0.8, 0.8, 0.02),
    Phase(8, 0.8, 1.0, 0.5, 0.002),
)
# For a layout that only has to group its points, and is not shown as one picture.
BRIEF_SCHEDULE = (
    Phase(40, -0.5, 0.5, 0.9, 2.0),
    Phase(10, 0.5, 0.8, 0.8, 0.02),
    Phase(3, 0.8, 1.0, 0.5, 0.002, settles=False),
)
# The energy has stopped falling when a step gains less than this.
_TOLERANCE = 0.01
# Progress is saved as each phase starts, and then this often.
_SAVE_SECONDS = 10.0


def embed_points(
    ties: TieGraph,
    planes: np.ndarray,
    model: EnergyModel,
    distribute_above: int,
    progress: Progress,
    schedule: Sequence[Phase] = SCHEDULE,
    bookmark: Bookmark | None = None,
) -> np.ndarray:
    """Return each point's position. Graphs over `distribute_above` ties stay on the engine."""
    with ExitStack() as cleanup:
        graphs, groupings = coarsen_graph(ties, planes, len(schedule), distribute_above, cleanup)
        positions = np.zeros((graphs[-1].ties.point_count, model.dimensions), np.float32)
        saved = bookmark.saved if bookmark else None
        for number, phase in enumerate(schedule):
            start = jitter_points(positions, phase.jitter, model.seed)
            descent = Descent(graphs.pop(), start, model, phase.momentum)
            first, lowest, next_save = 0, np.inf, 0.0
            if saved is not None and number < saved[0][0]:
                first = phase.steps
            elif saved is not None and number == saved[0][0]:
                first, lowest = int(saved[0][1]), float(saved[0][2])
                descent.positions, descent.velocity = saved[1:]
            for step, energy in _run_phase(descent, phase, model, not graphs, first, lowest):
                progress.update(f"{len(start):,} points, step {step}")
                if bookmark and time.monotonic() >= next_save:
                    state = np.array([number, step, energy])
                    bookmark.save([state, descent.positions, descent.velocity])
                    next_save = time.monotonic() + _SAVE_SECONDS
            positions = descent.positions[groupings.pop()] if groupings else descent.positions
    return positions


def _run_phase(
    descent: Descent, phase: Phase, model: EnergyModel, finest: bool, first: int, lowest: float
) -> Iterator[tuple[int, float]]:
    """Run the phase from step `first`, yielding the next step's number and the last energy."""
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
