"""Running one piece of work on every connected part of a graph."""

from collections.abc import Callable

import numpy as np

from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import Pack, packs
from lbh_spark.core.run import Run

Work = Callable[[Pack, Run], np.ndarray]


def on_parts(
    work: Work, graph: Graph, parts: np.ndarray, run: Run, stage: str, ties_per_link: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each pack's links and what `work` made of it.

    A pack is one task. One too large for that, or most of the whole, is driven from here and
    spreads its own steps over the engine. The answer is the same either way.
    """
    packed = list(packs(graph, parts))
    sizes = [len(links) for links, _ in packed]
    limit = min(sum(sizes) / 2, run.config.distribute_above / ties_per_link)
    done = {index: work(packed[index][1], run) for index, size in enumerate(sizes) if size > limit}
    tasks = sorted(set(range(len(packed))) - set(done), key=lambda index: (-sizes[index], index))
    if tasks:
        with run.progress.stage(stage):
            shared = (work, run.in_task())
            results = run.engine.map(_as_task, [packed[index][1] for index in tasks], shared)
        done |= zip(tasks, results, strict=True)
    return [(links, done[index]) for index, (links, _) in enumerate(packed)]


def _as_task(pack: Pack, shared: tuple[Work, Run]) -> np.ndarray:
    work, run = shared
    return work(pack, run)
