"""The resolution sweep above a cover: its partitions are unions of the cover's communities."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import effort_for
from lbh_spark.inference.partitions.candidates import Candidate, judge_steps, judge_whole
from lbh_spark.inference.partitions.rounds import count_statistics, sum_statistics
from lbh_spark.inference.partitions.search import Search
from lbh_spark.inference.partitions.sweep import Solution, Sweep, SweepInput, sweep_resolutions
from lbh_spark.model.community_graph import community_graph
from lbh_spark.runtime.kernels.arrays import count_labels, renumber


class UnionSweep:
    """A node takes one of its communities in the graph and another in the replica, so that a few
    shared members do not make two communities a stable union."""

    def __init__(self, regions: Regions, replica: Regions, cover: Cover, seed: int) -> None:
        self._regions, self._seed, cover = regions, seed, attach_uncovered(regions, cover)
        self._effort = effort_for(regions.link_count)._replace(replicas=1)
        self._vertices = [_pick_communities(cover, turn) for turn in range(2)]
        partitions = map(Cover.of_labels, self._vertices)
        self._graphs = list(map(community_graph, (regions, replica), partitions))

    def run(self) -> list[Sweep]:
        """Sweep the two quotient graphs. This needs only the driver."""
        return self._regions.engine.driver.map(self._sweep, range(2))

    def judge(self, sweeps: list[Sweep]) -> list[Candidate]:
        """Make candidates. Their links are counted again, since a quotient graph lacks some."""
        regions, steps = self._regions, [step.labels for step in sweeps[0].steps]
        shares = regions.map(_count_steps, vertices=with_halo(self._vertices[0]), steps=steps)
        counted = [
            Solution(labels, sum_statistics(own, np.arange(count_labels(labels), dtype=np.int32)))
            for labels, *own in zip(steps, *shares, strict=True)
        ]
        sweeps = [sweeps[0]._replace(steps=counted), sweeps[1]]
        searches = [
            Search(sweep, vertices, sweep.steps[0].project(vertices), {})
            for sweep, vertices in zip(sweeps, self._vertices, strict=True)
        ]
        found = judge_steps(regions, searches, sweeps[0].divided_steps, self._effort)
        return [judge_whole(searches[0]), *found.values()]

    def _sweep(self, replica: int) -> Sweep:
        alone = np.arange(self._graphs[replica].size, dtype=np.int32)
        start = SweepInput(replica, self._graphs[replica], alone)
        return sweep_resolutions(start, self._effort, self._seed)


def _pick_communities(cover: Cover, turn: int) -> np.ndarray:
    """Label each node with one of its communities. Those that have none share a label."""
    counts, nodes = cover.counts, np.arange(cover.node_count)
    slots = np.where(counts > 0, cover.offsets[:-1] + (nodes + turn) % np.maximum(counts, 1), -1)
    return renumber(np.append(cover.communities, np.int32(cover.community_count))[slots])


def _count_steps(
    region: Region, vertices: np.ndarray, steps: list[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    return [count_statistics(region, labels[vertices]) for labels in steps]
