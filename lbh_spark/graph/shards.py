"""A simple graph before it has regions: its adjacency lists, in shards of any nodes.

The shards depend on the engine, so nothing that is computed here may depend on them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from lbh_spark.graph.graph import NO_WEIGHTS, Graph
from lbh_spark.runtime.engine import Blocks, Engine, release_blocks
from lbh_spark.runtime.kernels.arrays import cut_evenly, segment_ids
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import mix_bits


class Shard(NamedTuple):
    nodes: np.ndarray  # int32
    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32, ascending for each node
    weights: np.ndarray  # float32, as many, or empty
    tally: np.ndarray = np.empty(0)  # of the rows that it was made from, for their reader


@dataclass(frozen=True)
class Shards:
    engine: Engine
    blocks: Sequence[Shard] | Blocks
    spans: Sequence[slice]  # the nodes of each shard
    degrees: np.ndarray  # int32 (nodes,): links
    weighted: bool
    sums: np.ndarray | None = None  # of `digest_shard` over the shards, if that is known

    @classmethod
    def of(cls, graph: Graph, engine: Engine) -> Self:
        cuts = cut_evenly(graph.degrees, engine.block_count(len(graph.links))).tolist()
        shards = []
        for first, end in pairwise(cuts):
            offsets = graph.offsets[first : end + 1]
            slots = slice(offsets[0], offsets[-1])
            weights = graph.weight[graph.links[slots]] if graph.weighted else NO_WEIGHTS
            nodes = np.arange(first, end, dtype=np.int32)
            shards.append(Shard(nodes, offsets - offsets[0], graph.neighbours[slots], weights))
        spans = [slice(*span) for span in pairwise(cuts)]
        return cls(engine, shards, spans, graph.degrees.astype(np.int32), graph.weighted)

    @property
    def node_count(self) -> int:
        return len(self.degrees)

    @cached_property
    def link_count(self) -> int:
        return int(self.degrees.sum(dtype=np.int64)) // 2

    def digest(self) -> bytes:
        sums = self.sums
        if sums is None:
            sums = np.sum(self.engine.map(digest_shard, self.blocks), axis=0)
        return sums.tobytes()

    def map_nodes(self, work: Callable[[Shard], np.ndarray]) -> np.ndarray:
        """Return one array of what `work` gives for the nodes of each shard."""
        parts = self.engine.map(work, self.blocks)
        whole = np.empty((self.node_count, *parts[0].shape[1:]), parts[0].dtype)
        for span, part in zip(self.spans, parts, strict=True):
            whole[span] = part
        return whole

    def release(self) -> None:
        release_blocks(self.blocks)

    def subgraph(self, kept: np.ndarray) -> tuple[Graph, np.ndarray]:
        """Collect the links between the marked nodes. Also return the nodes that have one."""
        found = zip(*self.engine.map(partial(_links_among, kept=kept), self.blocks), strict=True)
        src, dst, weight = map(np.concatenate, found)
        order = np.lexsort((dst, src))
        nodes, ends = np.unique((src[order], dst[order]), return_inverse=True)
        weight = weight[order] if self.weighted else NO_WEIGHTS
        src, dst = ends.reshape(2, -1)
        return Graph.from_links(len(nodes), src, dst, weight), nodes


def _links_among(shard: Shard, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    src, dst = shard.nodes[segment_ids(shard.offsets)], shard.neighbours
    slots = kept[src] & kept[dst] & (src < dst)
    return src[slots], dst[slots], shard.weights[slots] if len(shard.weights) else NO_WEIGHTS


def digest_shard(shard: Shard) -> np.ndarray:
    """Return two uint64 whose sums over the shards do not depend on the sharding."""
    return _fold_signatures(shard.nodes, _sign_nodes(shard))


@kernel
def _fold_signatures(nodes: np.ndarray, signatures: np.ndarray) -> np.ndarray:
    sums = np.zeros(2, np.uint64)
    for row, node in enumerate(nodes):
        linked = mix_bits(signatures[row, 0] ^ mix_bits(_hash_node(node)))
        sums[0] += linked
        sums[1] += mix_bits(linked + signatures[row, 1])
    return sums


@kernel
def _sign_nodes(shard: Shard) -> np.ndarray:
    """Return uint64 (nodes, 2): hashes of each node's neighbours, and of its weights."""
    _nodes, offsets, neighbours, weights, _tally = shard
    signatures, bits = np.zeros((len(offsets) - 1, 2), np.uint64), weights.view(np.uint32)
    for row in range(len(signatures)):
        for slot in range(offsets[row], offsets[row + 1]):
            hashed = _hash_node(neighbours[slot])
            signatures[row, 0] += hashed
            if len(bits):
                signatures[row, 1] += mix_bits(hashed + np.uint64(bits[slot]))
    return signatures


@kernel
def _hash_node(node: int) -> np.uint64:
    return mix_bits(np.uint64(node + 2))
