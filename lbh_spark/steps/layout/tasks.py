"""The layout's tasks: one for each batch of a graph's connected components."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lbh_spark.graph.batches import make_batches
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run

Work = Callable[..., np.ndarray]  # of a batch and a `run`


def map_batches(
    work: Work, graph: Graph, components: np.ndarray, run: Run, ties_per_link: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Run `work` on each batch of components, and return each batch's links with its result.

    A batch is one task. A batch that is too large for a task, or holds most of the links, is run
    from the driver and distributes its own steps over the engine. The result is the same.
    """
    batches = list(make_batches(graph, components))
    sizes = [len(links) for links, _ in batches]
    limit = min(sum(sizes) / 2, run.config.distribute_above / ties_per_link)
    done = {index: work(batches[index][1], run) for index, size in enumerate(sizes) if size > limit}
    tasks = sorted(set(range(len(batches))) - set(done), key=lambda index: (-sizes[index], index))
    if tasks:
        with run.progress.stage("layout"):
            in_task = partial(work, run=run.in_task())
            results = run.engine.map(in_task, [batches[index][1] for index in tasks])
        done |= zip(tasks, results, strict=True)
    return [(links, done[index]) for index, (links, _) in enumerate(batches)]
