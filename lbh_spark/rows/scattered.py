"""`simplify` for rows that lie on the executors. Only the names come to the driver."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.arrays import group_by, narrowed, offsets_of
from lbh_spark.core.buffers import strings_of, to_arrow, to_numpy
from lbh_spark.core.sizing import largest_result
from lbh_spark.core.tasks import Shuffle
from lbh_spark.engines.capacity import check_result
from lbh_spark.regions.network import Network
from lbh_spark.regions.strips import Strip, Strips, digest_share
from lbh_spark.rows.edges import Edges, labelled
from lbh_spark.rows.marks import Directory, marks_of
from lbh_spark.rows.naming import as_whole_numbers, with_sides
from lbh_spark.rows.parcels import Keeper, check_unchanged
from lbh_spark.rows.simplify import (
    ascending,
    dropped_from,
    network_of,
    no_edges,
    ranks,
)
from lbh_spark.rows.weights import Pooling, pooled


class _Naming(NamedTuple):
    whole: bool
    sided: bool
    as_text: bool
    digests: frozenset[int]  # of the parcels


class Names(NamedTuple):
    """One of the two is empty."""

    integers: np.ndarray
    text: pa.Array


class Ends(NamedTuple):
    """Rows by node number, each in both directions."""

    src: np.ndarray
    dst: np.ndarray
    weight: np.ndarray


_NO_NAMES = Names(np.empty(0, np.int64), strings_of([]))
_NO_ENDS = Ends(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))


def simplify_scattered(edges: Edges, origin: str, engine: Keeper, held: ExitStack) -> Network:
    """`held` frees the strips, unless the run has done so."""
    facts = [part.facts for part in edges.scattered]
    rows, loops, as_text, weighted = map(sum, zip(*facts, strict=True))
    parcels = engine.united([part.parcels for part in edges.scattered])
    held.callback(parcels.release)
    digests = frozenset[int]().union(*(part.digests for part in edges.scattered))
    naming = _Naming(False, edges.two_sided, as_text > 0 or edges.two_sided, digests)
    notes = edges.notes
    verdicts = engine.map(_if_whole, parcels) if as_text and not edges.typed_text else []
    if (whole := list(filter(None, verdicts))) and len(whole) == len(verdicts):
        naming, loops = naming._replace(whole=True, as_text=naming.sided), sum(n for n, _ in whole)
        notes += tuple(sorted({note for _, some in whole for note in some}))
    loops = 0 if naming.sided else loops
    dropped = dropped_from(edges, loops)
    if rows == loops:
        raise no_edges(origin, dropped)

    count = engine.block_count(4 * rows)
    shuffle = Shuffle(_names_dealt, _names_merged, count)
    buckets = engine.exchange(shuffle, parcels, (count, naming), 4 * rows)
    held.callback(buckets.release)
    if largest_result(2 * rows) > engine.result_limit:
        nodes, size = np.sum(engine.map(_measured, buckets), axis=0).tolist()
        check_result(max(size, largest_result(nodes)), engine.result_limit, rows)
    integers, texts = zip(*engine.map(_itself, buckets), strict=True)
    buckets.release()
    names = keys = to_arrow(np.sort(np.concatenate(integers)))
    if naming.as_text:
        keys = pa.concat_arrays(texts)
        names, order, remarks = ascending(keys, edges.typed_text)
        keys, notes = keys.take(to_arrow(order)), notes + remarks

    count = min(count, len(names))
    shuffle = Shuffle(
        _ends_dealt, partial(_strip, nodes=len(names), count=count, pooling=edges.pooling), count
    )
    blocks = engine.exchange(shuffle, parcels, (Directory.of(keys), count, naming), 4 * rows)
    held.callback(blocks.release)
    for part in edges.scattered:
        part.parcels.release()
    degrees, spans = np.empty(len(names), np.int32), [slice(n, None, count) for n in range(count)]
    own_degrees, tallies, shares = zip(*engine.map(_degrees, blocks), strict=True)
    for span, own in zip(spans, own_degrees, strict=True):
        degrees[span] = own
    weighted = weighted > 0 or edges.pooling.counted
    strips = Strips(engine, blocks, spans, degrees, weighted, np.sum(shares, axis=0))
    dropped["duplicates"] = rows - loops - strips.link_count
    tally = np.sum(tallies, axis=0) / 2  # each row went to both of its ends
    return network_of(strips, names, replace(edges, notes=notes), dropped, tally)


def _if_whole(parcel: Edges, _: None) -> tuple[int, tuple[str, ...]] | None:
    """Its self-loops and notes, if all its names are whole numbers."""
    whole = as_whole_numbers(parcel)
    return (whole.edges.facts.self_loops, whole.notes) if whole else None


def _measured(names: Names, _: None) -> tuple[int, int]:
    return sum(map(len, names)), sum(array.nbytes for array in names)


def _itself(names: Names, _: None) -> Names:
    return names


def _ranked(parcel: Edges, naming: _Naming) -> tuple[pa.Array, np.ndarray, np.ndarray | None]:
    """The names in its rows that are no self-loops; those rows by position; and their weights."""
    parcel = check_unchanged(parcel, naming.digests)
    if naming.whole and (whole := as_whole_numbers(parcel)):
        parcel = whole.edges
    if naming.sided and len(parcel):
        parcel = with_sides(parcel)
    proper = parcel.rows(parcel.ends[:, 0] != parcel.ends[:, 1])
    values, ids = ranks(proper.ends) if len(proper) else (_NO_NAMES.integers, proper.ends)
    names = to_arrow(values) if parcel.labels is None else parcel.labels.take(to_arrow(values))
    return names.cast(pa.large_string() if naming.as_text else pa.int64()), ids, proper.weight


def _names_dealt(parcel: Edges, shared: tuple[int, _Naming]) -> list[Names]:
    count, naming = shared
    names, as_text = _ranked(parcel, naming)[0], naming.as_text
    marks = marks_of(names) if as_text else to_numpy(names, np.int64)
    starts, order = group_by((marks % (2**31 - 1) % count).astype(np.int32), count)
    runs = [names.take(to_arrow(order[start:end])) for start, end in pairwise(starts)]
    if as_text:
        return [_NO_NAMES._replace(text=run) for run in runs]
    return [_NO_NAMES._replace(integers=to_numpy(run, np.int64)) for run in runs]


def _names_merged(_: int, pieces: list[Names]) -> Names:
    integers, texts = zip(*pieces, strict=True)
    values = np.sort(np.concatenate(integers))
    new = np.append(True, values[1:] != values[:-1])[: len(values)]
    return Names(values[new], labelled(pa.concat_arrays(texts))[1])


def _ends_dealt(parcel: Edges, shared: tuple[Directory, int, _Naming]) -> list[Ends]:
    directory, count, naming = shared
    names, ids, weight = _ranked(parcel, naming)
    ends = directory.numbers_of(names)[ids]
    src, dst = ends.ravel(), ends[:, ::-1].ravel()
    starts, order = group_by(src % np.int32(count), count)
    dealt = Ends(src[order], dst[order], _NO_ENDS.weight if weight is None else weight[order // 2])
    return [Ends(*(array[start:end] for array in dealt)) for start, end in pairwise(starts)]


def _strip(number: int, pieces: list[Ends], nodes: int, count: int, pooling: Pooling) -> Strip:
    src, dst, weight = map(np.concatenate, zip(*pieces, strict=True))
    keys = (src // count).astype(np.int64) << 32 | dst
    keys, weights, tally = pooled(keys, weight if len(weight) else None, pooling)
    own = np.arange(number, nodes, count, dtype=np.int32)
    return Strip(own, offsets_of(np.bincount(keys >> 32)), keys.astype(np.int32), weights, tally)


def _degrees(strip: Strip, _: None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return narrowed(np.diff(strip.offsets)), strip.tally, digest_share(strip)
