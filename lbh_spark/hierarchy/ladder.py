"""Partitions at every scale, each with the nats that it saves and how well it comes back."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from lbh_spark.arrays import components
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.hierarchy.stability import Witnesses, overall_stability
from lbh_spark.progress import Progress
from lbh_spark.randomness import uniforms
from lbh_spark.refinement.blocks import Blocks
from lbh_spark.refinement.length import VOLUME, nats_saved
from lbh_spark.refinement.model import Evidence
from lbh_spark.refinement.search import fitted, proposed, sharpened
from lbh_spark.tasks import Engine

# A replica all but loses this share of the links. They keep a trace, so no node is cut off.
_THINNED, _TRACE = 0.15, 0.05
# Replicas are as many as fit in this many links. A large graph needs fewer, since stability is a
# mean over many communities.
_REPLICA_LINKS, _MOST_REPLICAS = 1 << 20, 8
# Up to this many links the rungs are half an octave of resolution apart, and past it a whole one.
_CLOSE_RUNGS = 1 << 19
# Up to this many, a rung takes two rounds of Leiden: few communities leave no errors to average.
_TWO_ROUNDS = 1 << 15
_LEAST_TOP_RESOLUTION = 8.0
# The climb ends when two links' ends are this near as likely to share a community as a component.
_NEARLY_WHOLE = 0.75
# Caps the odds of a partition that always comes back. Less favours coarse answers, such as the
# connected components; more lets a smooth cloud of points be cut into tiles.
_DOUBT = 0.14


class Rung(NamedTuple):
    labels: np.ndarray  # int32 (nodes,)
    witnesses: Witnesses  # what the replicas found at this scale and the two beside it
    saved: float  # nats
    stability: float

    @classmethod
    def of(cls, evidence: Evidence, labels: np.ndarray, witnesses: Witnesses) -> "Rung":
        cover = Cover.of_labels(labels)
        return cls(
            labels, witnesses, nats_saved(evidence, cover), overall_stability(cover, witnesses)
        )

    @property
    def odds(self) -> float:
        """That its communities come back."""
        return self.stability / (1 - self.stability + _DOUBT)

    @property
    def merit(self) -> float:
        """The objective: nats saved, times the odds."""
        return self.saved * self.odds


class _Climber:
    """One search from fine to coarse. Each rung's proposal starts from the one before."""

    def __init__(self, graph: Graph, start: np.ndarray, seed: int, replica: int) -> None:
        if replica:
            thinning = np.where(uniforms(graph.link_count, seed, replica) < _THINNED, _TRACE, 1)
            weight = graph.weight * thinning if graph.weighted else thinning
            graph = graph._replace(weight=weight.astype(np.float32))
        self._nodes, self._seed = Blocks.of(Evidence.of(graph)), seed + (replica << 40)
        self._rounds = 2 if graph.link_count <= _TWO_ROUNDS else 1
        self.proposal = sharpened(self._nodes, start, self._seed)
        self.unmerged: list[np.ndarray] = []
        self.merged: list[np.ndarray] = []

    def step(self, resolution: float) -> None:
        before = self.proposal
        for _ in range(self._rounds):
            self._seed += 1
            self.proposal = proposed(self._nodes, self.proposal, resolution, self._seed)
        if self.merged and np.array_equal(before, self.proposal):
            unmerged, merged = self.unmerged[-1], self.merged[-1]
        else:
            unmerged = sharpened(self._nodes, self.proposal, self._seed)
            merged = fitted(self._nodes, unmerged, self._seed)
        self.unmerged.append(unmerged if unmerged.max() > merged.max() else merged)
        self.merged.append(merged)

    def concentration(self, labels: np.ndarray) -> float:
        """The chance that two random ends of links have the same label."""
        volumes = np.bincount(labels, self._nodes.totals[:, VOLUME])
        return float((volumes**2).sum() / volumes.sum() ** 2)


def climb(
    graph: Graph, start: np.ndarray, seed: int, engine: Engine, progress: Progress
) -> list[Rung]:
    """At each scale, communities before and after merging; and the connected components."""
    replicas = min(max(_REPLICA_LINKS // graph.link_count, 1), _MOST_REPLICAS)
    climbers = engine.map(
        lambda number, _: _Climber(graph, start, seed, number), range(replicas + 1)
    )
    (own, *others), whole = climbers, components(graph.node_count, graph.src, graph.dst)
    top = math.floor(math.log2(max(1 / own.concentration(own.proposal), _LEAST_TOP_RESOLUTION)))
    enough = _NEARLY_WHOLE * own.concentration(whole)
    for octave in count(top, -0.5 if graph.link_count <= _CLOSE_RUNGS else -1):
        engine.map(lambda climber, resolution: climber.step(resolution), climbers, 2.0**octave)
        progress.update(f"scale {len(own.merged)}, {own.merged[-1].max() + 1:,} communities")
        if octave < 0 and own.concentration(own.proposal) >= enough:
            break

    found: list[tuple[np.ndarray, Witnesses]] = [(whole, (whole,))]  # no thinning changes these
    for at, merged in enumerate(own.merged):
        if not np.array_equal(merged, whole):
            found.append((merged, _around(at, [[*other.merged, whole] for other in others])))
        if own.unmerged[at] is not merged:
            found.append((own.unmerged[at], _around(at, [[*o.unmerged, whole] for o in others])))
    return engine.map(lambda pair, evidence: Rung.of(evidence, *pair), found, Evidence.of(graph))


def _around(at: int, ladders: list[list[np.ndarray]]) -> Witnesses:
    return tuple(ladder[near] for ladder in ladders for near in (max(at - 1, 0), at, at + 1))
