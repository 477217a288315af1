"""`simplify` for rows that stay on the executors. Only the names come to the driver."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.graph.network import Network
from lbh_spark.graph.shards import Shard, Shards, digest_shard
from lbh_spark.io.read.rows.batches import ReadingEngine, check_unchanged
from lbh_spark.io.read.rows.edges import Edges, encode_names
from lbh_spark.io.read.rows.hashes import NameIndex, hash_names
from lbh_spark.io.read.rows.names import convert_to_integers, prefix_sides
from lbh_spark.io.read.rows.simplify import (
    build_network,
    count_dropped,
    no_edges_error,
    rank_integers,
    sort_names,
)
from lbh_spark.io.read.rows.weights import Pooling, pool_weights
from lbh_spark.runtime.arrow import to_arrow, to_numpy, to_string_array
from lbh_spark.runtime.engine import Shuffle, identity
from lbh_spark.runtime.kernels.arrays import distinct, group_by, narrow_integers, offsets_of
from lbh_spark.runtime.sizing import largest_result
from lbh_spark.runtime.spark.capacity import check_result


class _Naming(NamedTuple):
    """How every task converts its batch's names, so that all agree."""

    whole: bool  # read text as whole numbers
    sided: bool  # prefix each name with its side
    as_text: bool
    digests: frozenset[int]  # of the batches


class Names(NamedTuple):
    """Node names, as integers or as text. The other array is empty."""

    integers: np.ndarray
    text: pa.Array


class Ends(NamedTuple):
    """Rows by node number, each in both directions."""

    src: np.ndarray
    dst: np.ndarray  # uint32: the node << 1 | whether the row is reversed
    weight: np.ndarray


_NO_NAMES = Names(np.empty(0, np.int64), to_string_array([]))


def simplify_scattered(
    edges: Edges, origin: str, engine: ReadingEngine, cleanup: ExitStack
) -> Network:
    """Build a sharded Network by two shuffles. `cleanup` frees whatever the run has not."""
    counts = [part.counts for part in edges.scattered]
    rows, loops, as_text, weighted = map(sum, zip(*counts, strict=True))
    batches = engine.union([part.batches for part in edges.scattered])
    cleanup.callback(batches.release)
    digests = frozenset[int]().union(*(part.digests for part in edges.scattered))
    naming = _Naming(False, edges.two_sided, as_text > 0 or edges.two_sided, digests)
    notes = edges.notes
    checks = engine.map(_check_whole_numbers, batches) if as_text and not edges.typed_text else []
    if (whole := list(filter(None, checks))) and len(whole) == len(checks):
        naming, loops = naming._replace(whole=True, as_text=naming.sided), sum(n for n, _ in whole)
        notes += tuple(sorted({note for _, some in whole for note in some}))
    loops = 0 if naming.sided else loops
    dropped = count_dropped(edges, loops)
    if rows == loops:
        raise no_edges_error(origin, dropped)

    count = engine.block_count(4 * rows)
    shuffle = Shuffle(partial(_partition_names, count=count, naming=naming), _merge_names, count)
    buckets = engine.exchange(shuffle, batches, 4 * rows)
    cleanup.callback(buckets.release)
    if largest_result(2 * rows) > engine.result_limit:
        nodes, size = np.sum(engine.map(_measure_names, buckets), axis=0).tolist()
        check_result(max(size, largest_result(nodes)), engine.result_limit, rows)
    integers, texts = zip(*engine.map(identity, buckets), strict=True)
    buckets.release()
    names = keys = to_arrow(np.sort(np.concatenate(integers)))
    if naming.as_text:
        keys = pa.concat_arrays(texts)
        names, order, remarks = sort_names(keys, edges.typed_text)
        keys, notes = keys.take(to_arrow(order)), notes + remarks

    count = min(count, len(names))
    build = partial(_build_shard, nodes=len(names), count=count, pooling=edges.pooling)
    split = partial(_partition_ends, name_index=NameIndex.of(keys), count=count, naming=naming)
    blocks = engine.exchange(Shuffle(split, build, count), batches, 4 * rows)
    del split  # its index is as long as the node list
    cleanup.callback(blocks.release)
    for part in edges.scattered:
        part.batches.release()
    degrees, spans = np.empty(len(names), np.int32), [slice(n, None, count) for n in range(count)]
    own_degrees, tallies, shares = zip(*engine.map(_summarise_shard, blocks), strict=True)
    for span, own in zip(spans, own_degrees, strict=True):
        degrees[span] = own
    weighted = weighted > 0 or edges.pooling.counted
    shards = Shards(engine, blocks, spans, degrees, weighted, np.sum(shares, axis=0))
    dropped["duplicates"] = rows - loops - shards.link_count
    tally = np.sum(tallies, axis=0) / 2  # each row went to both of its ends
    return build_network(shards, names, replace(edges, notes=notes), dropped, tally)


def _check_whole_numbers(batch: Edges) -> tuple[int, tuple[str, ...]] | None:
    """Return the batch's count of self-loops and its notes, if all its names are whole numbers."""
    whole = convert_to_integers(batch)
    return (whole.edges.counts.self_loops, whole.notes) if whole else None


def _measure_names(names: Names) -> tuple[int, int]:
    return sum(map(len, names)), sum(array.nbytes for array in names)


def _rank_batch(batch: Edges, naming: _Naming) -> tuple[pa.Array, np.ndarray, np.ndarray | None]:
    """Drop self-loops. Return the names left, the rows as positions among them, and the weights."""
    batch = check_unchanged(batch, naming.digests)
    if naming.whole and (whole := convert_to_integers(batch)):
        batch = whole.edges
    if naming.sided and len(batch):
        batch = prefix_sides(batch)
    proper = batch.select_rows(batch.ends[:, 0] != batch.ends[:, 1])
    values, ids = rank_integers(proper.ends) if len(proper) else (_NO_NAMES.integers, proper.ends)
    names = to_arrow(values) if batch.labels is None else batch.labels.take(to_arrow(values))
    return names.cast(pa.large_string() if naming.as_text else pa.int64()), ids, proper.weight


def _partition_names(batch: Edges, count: int, naming: _Naming) -> list[Names]:
    names, as_text = _rank_batch(batch, naming)[0], naming.as_text
    hashes = hash_names(names) if as_text else to_numpy(names, np.int64)
    starts, order = group_by((hashes % (2**31 - 1) % count).astype(np.int32), count)
    groups = [names.take(to_arrow(order[start:end])) for start, end in pairwise(starts)]
    if as_text:
        return [_NO_NAMES._replace(text=group) for group in groups]
    return [_NO_NAMES._replace(integers=to_numpy(group, np.int64)) for group in groups]


def _merge_names(_: int, pieces: list[Names]) -> Names:
    integers, texts = zip(*pieces, strict=True)
    return Names(distinct(np.concatenate(integers)), encode_names(pa.concat_arrays(texts))[1])


def _partition_ends(batch: Edges, name_index: NameIndex, count: int, naming: _Naming) -> list[Ends]:
    names, ids, weight = _rank_batch(batch, naming)
    ends = name_index.numbers_of(names)[ids]
    src, dst = ends.ravel(), ends[:, ::-1].ravel()
    dst = dst.astype(np.uint32) << 1
    dst[1::2] |= 1
    starts, order = group_by(src % np.int32(count), count)
    weight = np.empty(0) if weight is None else weight[order // 2]
    ordered = Ends(src[order], dst[order], weight)
    return [Ends(*(array[start:end] for array in ordered)) for start, end in pairwise(starts)]


def _build_shard(
    number: int, pieces: list[Ends], nodes: int, count: int, pooling: Pooling
) -> Shard:
    src, dst, weight = map(np.concatenate, zip(*pieces, strict=True))
    keys = (src // count).astype(np.int64) << 32 | dst
    keys, weights, tally = pool_weights(keys, weight if len(weight) else None, pooling)
    own = np.arange(number, nodes, count, dtype=np.int32)
    return Shard(own, offsets_of(np.bincount(keys >> 32)), keys.astype(np.int32), weights, tally)


def _summarise_shard(shard: Shard) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return narrow_integers(np.diff(shard.offsets)), shard.tally, digest_shard(shard)
