"""*Candidates*: the sweep's partitions, each with the nats that it saves and its stability."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.levels import SAME_SCALE, Level, Partition, scale_of, to_cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import Effort, effort_for
from lbh_spark.inference.partitions.contraction import fits_one_task
from lbh_spark.inference.partitions.gathering import sweep_nodes
from lbh_spark.inference.partitions.multilevel import sweep_multilevel
from lbh_spark.inference.partitions.search import Search
from lbh_spark.inference.partitions.sweep import Solution
from lbh_spark.inference.replicas import make_replica, replica_seed
from lbh_spark.inference.stability import (
    FAINT,
    find_representatives,
    level_stability,
    partition_stability,
)
from lbh_spark.model.description_length import membership_length, nats_saved_by_partition
from lbh_spark.model.statistics import SIZE

# Caps the odds of a partition that always comes back. Less favours coarse answers, such as the
# connected components; more lets a smooth cloud of points be cut into tiles.
_DOUBT = 0.14
# The share of the labels' cost that the score is spared, since faint communities cannot pay for
# their own. With all of it, the finest candidate always wins.
_REBATE = 0.15
# The combined partition may save this much less than the best step. Where communities are faint it
# saves far less, having joined what that step keeps apart.
_SHORTFALL = 0.1


class Candidate(NamedTuple):
    partition: Partition
    statistics: np.ndarray
    saved: float  # nats
    replicas: tuple[Partition, ...]  # what the search found at its scale on each
    stability: float

    @property
    def sizes(self) -> np.ndarray:
        return self.statistics[:, SIZE]

    @property
    def level(self) -> Level:
        return Level(to_cover(self.partition), self.replicas)

    @property
    def score(self) -> float:
        """The nats saved, with labels a little cheaper, times the odds that it comes back."""
        odds = self.stability / (1 - self.stability + _DOUBT)
        return (self.saved + _REBATE * membership_length(self.sizes)) * odds


def find_partitions(regions: Regions, clusters: np.ndarray, seed: int) -> list[Candidate]:
    """Sweep the graph and its replicas. The first candidate is the whole graph as one community."""
    effort = effort_for(regions.link_count)
    if regions.count == 1 or fits_one_task(regions.node_count, regions.link_count):
        searches = sweep_nodes(regions, clusters, effort, seed)
        found = judge_steps(regions, searches, searches[0].sweep.divided_steps, effort)
    else:
        searches, found = _search_in_regions(regions, clusters, effort, seed)
    candidates = list(found.values())
    if _competes(searches[0].combined, candidates):
        candidates.append(_judge_combined(searches))
    if merged := searches[0].merged:  # it is evidence against chance, but no useful answer
        partition = Partition.of(merged.labels)
        candidates.append(Candidate(partition, merged.statistics, merged.saved, (partition,), 0.0))
    return [judge_whole(searches[0]), *(own for own in candidates if len(own.sizes) > 1)]


def _search_in_regions(
    regions: Regions, clusters: np.ndarray, effort: Effort, seed: int
) -> tuple[list[Search], dict[int, Candidate]]:
    """Run the multilevel sweep, and uncoarsen its best steps. Also return each step's candidate."""
    seeds = (replica_seed(seed, at + 1) for at in range(effort.replicas))
    graphs = [regions, *(make_replica(regions, own) for own in seeds)]
    searches = sweep_multilevel(graphs, clusters, effort, seed)
    found = judge_steps(regions, searches, searches[0].sweep.divided_steps, effort)
    ranked = sorted(found, key=lambda step: -found[step].score)
    # Where communities are faint, each vertex mixes several, and the scores say little.
    if faint := bool(ranked) and found[ranked[0]].stability < FAINT:
        ranked.sort(key=lambda step: -found[step].saved)
    best = ranked[: effort.finalists]
    if _competes(combined := searches[0].combined, found.values()) and not faint:
        # At its own scale, the combined partition is what uncoarsening would find again.
        scale = scale_of(combined.statistics[:, SIZE])
        if all(abs(scale_of(found[step].sizes) - scale) < SAME_SCALE for step in best):
            return searches, found
    searches = [
        search.uncoarsen(graph, best, faint, effort, seed)
        for search, graph in zip(searches, graphs, strict=True)
    ]
    return searches, found | judge_steps(regions, searches, best, effort)


def _competes(combined: Solution, steps: Iterable[Candidate]) -> bool:
    most = max((step.saved for step in steps), default=0.0)
    return combined.saved >= most - _SHORTFALL * abs(most)


def judge_steps(
    regions: Regions, searches: Sequence[Search], steps: Sequence[int], effort: Effort
) -> dict[int, Candidate]:
    if searches[0].uncoarsened:
        nodes = np.arange(regions.node_count, dtype=np.int32)
        masses = np.ones_like(nodes)
    else:
        nodes, masses = find_representatives([search.vertex_of for search in searches])
    # Interpolated to steps half an octave away. Farther ones would tell against coarse
    # candidates, which change most from step to step.
    weights = np.tile([1, 6 * effort.octaves - 2, 1], effort.replicas)

    def judge_step(step: int) -> Candidate:
        partition, replicas = _partitions_at(searches, step)
        sampled = tuple(replica.select_nodes(nodes) for replica in replicas)
        stability = partition_stability(partition.select_nodes(nodes), sampled, weights, masses)
        statistics = searches[0].statistics_at(step)
        return Candidate(
            partition, statistics, nats_saved_by_partition(statistics), replicas, stability
        )

    return dict(zip(steps, regions.engine.driver.map(judge_step, steps), strict=True))


def _partitions_at(
    searches: Sequence[Search], step: int
) -> tuple[Partition, tuple[Partition, ...]]:
    """Return the graph's partition at a step, and each replica's there and at the two beside it."""
    own, *others = searches
    nearby = (step + 1, step, step - 1)
    return own.partition_at(step), tuple(it.partition_at(at) for it in others for at in nearby)


def judge_whole(search: Search) -> Candidate:
    partition = search.partition_at(search.sweep.next_step)
    statistics = search.sweep.solution_at(search.sweep.next_step).statistics
    return Candidate(partition, statistics, 0.0, (partition,), 1.0)  # no thinning changes it


def _judge_combined(searches: Sequence[Search]) -> Candidate:
    partition, *replicas = (Partition.of(search.combined.labels) for search in searches)
    statistics, saved = searches[0].combined.statistics, searches[0].combined.saved
    stability = level_stability(Level(to_cover(partition), tuple(replicas)))
    return Candidate(partition, statistics, saved, tuple(replicas), stability)
