"""What the search for partitions finds on one graph or replica."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Partition
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import Effort
from lbh_spark.inference.partitions.branches import combine_steps
from lbh_spark.inference.partitions.leiden import FIRST_LABEL_COST
from lbh_spark.inference.partitions.moves import Objective, move_vertices
from lbh_spark.inference.partitions.rounds import Labelling, move_across_regions, move_nodes
from lbh_spark.inference.partitions.sweep import Solution, Sweep, resolution_at
from lbh_spark.model.community_graph import community_graph
from lbh_spark.model.null_model import null_rate
from lbh_spark.runtime.kernels.arrays import renumber


class Search(NamedTuple):
    sweep: Sweep
    vertex_of: np.ndarray  # for each node, its vertex in the sweep's partitions
    combined: Solution  # of the nodes
    uncoarsened: dict[int, Solution]  # of the nodes, for some steps
    merged: Solution | None = None  # of the nodes: the shortest description, if all is like chance

    @classmethod
    def of(cls, regions: Regions, sweep: Sweep, vertex_of: np.ndarray, seed: int) -> "Search":
        return cls(sweep, vertex_of, combine_steps(regions, sweep, vertex_of, seed), {})

    def partition_at(self, step: int) -> Partition:
        if step in self.uncoarsened:
            return Partition.of(self.uncoarsened[step].labels)
        return Partition(self.sweep.solution_at(step).labels, self.vertex_of)

    def statistics_at(self, step: int) -> np.ndarray:
        return (self.uncoarsened.get(step) or self.sweep.solution_at(step)).statistics

    def uncoarsen(
        self, regions: Regions, steps: Iterable[int], faint: bool, effort: Effort, seed: int
    ) -> "Search":
        """Let single nodes move in the partitions of these steps, where only vertices could.

        A `faint` community is in pieces until then, so those are given the chance to join.
        """

        def move_at(step: int) -> Solution:
            start = Labelling.send(regions, self.partition_at(step).by_node)
            objective = Objective(True, null_rate(regions.volume, resolution_at(step, effort)))
            moved = move_across_regions(regions, start, lambda _: objective, seed)
            if faint:
                joined = _join_communities(regions, moved.labels, objective, seed)
                moved = Labelling.send(regions, joined)
            return move_nodes(regions, moved, FIRST_LABEL_COST, seed)

        return self._replace(uncoarsened={step: move_at(step) for step in steps})


def _join_communities(
    regions: Regions, labels: np.ndarray, objective: Objective, seed: int
) -> np.ndarray:
    labels = renumber(labels)
    graph = community_graph(regions, Cover.of_labels(labels))
    alone = np.arange(graph.size, dtype=np.int32)
    return move_vertices(graph, alone, graph.statistics, objective, seed)[labels]
