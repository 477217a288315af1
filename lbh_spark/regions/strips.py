"""A simple graph before it has regions: the lists of its nodes, dealt out in any way.

How they are dealt depends on the engine, so nothing that is worked out here may depend on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from lbh_spark.core.arrays import even_cuts, owners
from lbh_spark.core.graph import NO_WEIGHTS, Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.randomness import mixed
from lbh_spark.core.tasks import Blocks, Engine, released


class Strip(NamedTuple):
    nodes: np.ndarray  # int32
    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32, ascending for each node
    weights: np.ndarray  # float32, as many, or empty
    tally: np.ndarray = np.empty(0)  # of the rows that it was made from, for their reader


@dataclass(frozen=True)
class Strips:
    engine: Engine
    blocks: Sequence[Strip] | Blocks
    spans: Sequence[slice]  # the nodes of each strip
    degrees: np.ndarray  # int32 (nodes,): links
    weighted: bool
    sums: np.ndarray | None = None  # of `digest_share` over the strips, if that is known

    @classmethod
    def of(cls, graph: Graph, engine: Engine) -> Self:
        cuts = even_cuts(graph.degrees, engine.block_count(len(graph.links))).tolist()
        strips = []
        for first, end in pairwise(cuts):
            offsets = graph.offsets[first : end + 1]
            slots = slice(offsets[0], offsets[-1])
            weights = graph.weight[graph.links[slots]] if graph.weighted else NO_WEIGHTS
            nodes = np.arange(first, end, dtype=np.int32)
            strips.append(Strip(nodes, offsets - offsets[0], graph.neighbours[slots], weights))
        spans = [slice(*span) for span in pairwise(cuts)]
        return cls(engine, strips, spans, graph.degrees.astype(np.int32), graph.weighted)

    @property
    def node_count(self) -> int:
        return len(self.degrees)

    @cached_property
    def link_count(self) -> int:
        return int(self.degrees.sum(dtype=np.int64)) // 2

    def signatures(self) -> np.ndarray:
        """uint64 (nodes, 2): digests of each node's neighbours, and of its links' weights."""
        return self.by_node(_signatures)

    def digest(self) -> bytes:
        sums = self.sums
        if sums is None:
            sums = np.sum(self.engine.map(digest_share, self.blocks), axis=0)
        return sums.tobytes()

    def by_node(self, work: Callable[[Strip, Any], np.ndarray], shared: Any = None) -> np.ndarray:
        """What `work` gives for each node."""
        parts = self.engine.map(work, self.blocks, shared)
        whole = np.empty((self.node_count, *parts[0].shape[1:]), parts[0].dtype)
        for span, part in zip(self.spans, parts, strict=True):
            whole[span] = part
        return whole

    def release(self) -> None:
        released(self.blocks)

    def among(self, kept: np.ndarray) -> tuple[Graph, np.ndarray]:
        """The links between marked nodes, on the driver; and the nodes that have one."""
        found = zip(*self.engine.map(_among, self.blocks, kept), strict=True)
        src, dst, weight = map(np.concatenate, found)
        order = np.lexsort((dst, src))
        nodes, ends = np.unique((src[order], dst[order]), return_inverse=True)
        weight = weight[order] if self.weighted else NO_WEIGHTS
        src, dst = ends.reshape(2, -1)
        return Graph.from_links(len(nodes), src, dst, weight), nodes


def _among(strip: Strip, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    src, dst = strip.nodes[owners(strip.offsets)], strip.neighbours
    slots = kept[src] & kept[dst] & (src < dst)
    return src[slots], dst[slots], strip.weights[slots] if len(strip.weights) else NO_WEIGHTS


def digest_share(strip: Strip, _: None = None) -> np.ndarray:
    """uint64 (2,): sums that do not depend on how the nodes were dealt."""
    return _folded(strip.nodes, _signatures(strip, None))


@kernel
def _folded(nodes: np.ndarray, signatures: np.ndarray) -> np.ndarray:
    sums = np.zeros(2, np.uint64)
    for row, node in enumerate(nodes):
        linked = mixed(signatures[row, 0] ^ mixed(mark_of(node)))
        sums[0] += linked
        sums[1] += mixed(linked + signatures[row, 1])
    return sums


@kernel
def _signatures(strip: Strip, _: None) -> np.ndarray:
    _nodes, offsets, neighbours, weights, _tally = strip
    signatures, bits = np.zeros((len(offsets) - 1, 2), np.uint64), weights.view(np.uint32)
    for row in range(len(signatures)):
        for slot in range(offsets[row], offsets[row + 1]):
            mark = mark_of(neighbours[slot])
            signatures[row, 0] += mark
            if len(bits):
                signatures[row, 1] += mixed(mark + np.uint64(bits[slot]))
    return signatures


@kernel
def mark_of(node: int) -> np.uint64:
    """What a neighbour adds to a signature. -1 stands for any node that the graph lacks."""
    return mixed(np.uint64(node + 2))


@kernel
def add_marks(signatures: np.ndarray, src: np.ndarray, dst: np.ndarray) -> None:
    """Add links to the first column of `Strips.signatures`."""
    for link in range(len(src)):
        for node, other in ((src[link], dst[link]), (dst[link], src[link])):
            if node >= 0:
                signatures[node] += mark_of(other)
