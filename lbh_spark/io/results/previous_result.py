"""An earlier result, matched to today's graph by node name."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config import Config
from lbh_spark.config.method import MethodOptions
from lbh_spark.detection import Known, Previous
from lbh_spark.errors import InputError
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.network import Network
from lbh_spark.graph.shards import add_signatures
from lbh_spark.io.read.rows.simplify import rank_integers
from lbh_spark.io.results.lazy_tables import Tables
from lbh_spark.io.results.loader import open_result
from lbh_spark.io.results.tables import axis_columns
from lbh_spark.runtime.arrow import null_mask, to_numpy
from lbh_spark.runtime.kernels.arrays import offsets_of
from lbh_spark.runtime.progress import log

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Increase this when the same parameters start to give another answer, so no old one is reused.
_MODEL_VERSION = 3
_LEAST_BATCH = 1 << 19  # the fewest earlier links that are read at once

OpenResult = tuple[Tables, dict[str, Any]]


def load_previous(location: str, spark: "SparkSession | None") -> OpenResult:
    with _prefix_errors():
        return open_result(location, spark)


@contextmanager
def _prefix_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--previous {error}") from None


def compute_fingerprints(
    config: Config, network: Network, known: Known | None
) -> dict[str, str | None]:
    """Hash what a later run must compare and cannot read from the tables."""
    values = config.values_of(MethodOptions) | {"known": known and known.digest}
    method = json.dumps([_MODEL_VERSION, values], sort_keys=True)
    weights = hashlib.sha256(network.signatures.data).hexdigest() if network.weighted else None
    nodes = repr(
        (
            str(network.ids.type),
            sorted(map(str, network.kinds)) * network.two_sided,
            network.isolated and (network.isolated.names.to_pylist(), network.isolated.total),
        )
    )
    return {
        "method": hashlib.sha256(method.encode()).hexdigest(),
        "weights": weights,
        "nodes": hashlib.sha256(nodes.encode()).hexdigest(),
    }


def align_previous(
    loaded: OpenResult, network: Network, config: Config, given: Known | None
) -> Previous:
    """Express an earlier result in today's node numbers, and mark the nodes that changed."""
    tables, run = loaded
    with _prefix_errors():
        hierarchy = pa.concat_tables(tables.parts_with_names("hierarchy"))
        bounds = offsets_of(np.array(run["levels"])).tolist()
        levels = [hierarchy.slice(start, end - start) for start, end in pairwise(bounds)]
        reported = levels[run["level"]]
        numbers = _NodeNumbers(network.names)
        ids = _to_int32(reported["community"])
        signatures, centres = _scan_links(tables.parts_with_names("links"), numbers, ids)
    known, touched = signatures != 0, signatures != network.signatures[:, 0]
    if not known.any():
        log.warning("--previous %s has no node of this graph, so no id is kept", config.previous)

    earlier = run["fingerprints"] if isinstance(run.get("fingerprints"), dict) else {}
    today = compute_fingerprints(config, network, given)
    # The tables hold no weights, so if their hash differs, any node's may have changed.
    touched |= today["weights"] != earlier.get("weights")
    covers = tuple(_to_cover(level, numbers) for level in levels)
    # An earlier format lacks columns, and a node that has no link leaves no trace in the links.
    same_names = today["nodes"] == earlier.get("nodes")
    return Previous(
        covers=covers,
        level=run["level"],
        ids=ids,
        sizes=_to_int32(reported["size"]).astype(np.int64),
        next_id=max(run["next_id"], int(ids.max(initial=-1)) + 1),
        known=known,
        touched=touched,
        places=None if centres is None else _place_nodes(covers[run["level"]], centres),
        run=run,
        same_graph=same_names and run["edges"] == network.link_count and not touched.any(),
        same_method=today["method"] == earlier.get("method"),
    )


class _NodeNumbers:
    """Today's number for each name, or -1. If any name is text then all are, so 7 matches "7"."""

    def __init__(self, names: pa.Array) -> None:
        self.names = names

    def find(self, names: pa.Array) -> np.ndarray:
        if len(names) == 0:
            return np.empty(0, np.int32)
        if names.type == self.names.type == pa.int64():
            present = to_numpy(self.names, np.int64)
            values, positions = rank_integers(to_numpy(names, np.int64))
            found = np.minimum(np.searchsorted(present, values), len(present) - 1)
            return np.where(present[found] == values, found, -1).astype(np.int32)[positions]
        from pyarrow import compute  # slow to load, and integer names do without it

        text = [each.cast(pa.large_string()) for each in (names, self.names)]
        found = compute.index_in(text[0], value_set=text[1])
        return np.where(null_mask(found), np.int32(-1), to_numpy(found, np.int32))


def _scan_links(
    parts: Iterator[pa.Table], numbers: _NodeNumbers, ids: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return a signature of each node's earlier links, and each community's centre if laid out."""
    signatures, sums = np.zeros(len(numbers.names), np.uint64), None
    order = np.argsort(ids)
    for links in _join_parts(parts, max(len(signatures), _LEAST_BATCH)):
        names = pa.chunked_array(links["src"].chunks + links["dst"].chunks, links["src"].type)
        ends = numbers.find(names.combine_chunks())
        add_signatures(signatures, ends[: len(links)], ends[len(links) :])
        axes = axis_columns(links)
        labels = links["community"].combine_chunks()
        labelled = ~null_mask(labels)
        rows = order[np.searchsorted(ids[order], to_numpy(labels, np.int32)[labelled])]
        values = [to_numpy(links[axis].combine_chunks(), np.float32)[labelled] for axis in axes]
        found = np.column_stack([np.bincount(rows, each, len(ids)) for each in (None, *values)])
        sums = found if sums is None else sums + found
    if sums is None or sums.shape[1] == 1:
        return signatures, None
    return signatures, (sums[:, 1:] / np.maximum(sums[:, :1], 1)).astype(np.float32)


def _join_parts(parts: Iterator[pa.Table], rows: int) -> Iterator[pa.Table]:
    """Join parts into batches of at least `rows`, since each name lookup costs O(nodes)."""
    batch: list[pa.Table] = []
    for part in parts:
        batch.append(part)
        if sum(map(len, batch)) >= rows:
            yield pa.concat_tables(batch)
            batch = []
    if batch:
        yield pa.concat_tables(batch)


def _place_nodes(cover: Cover, centres: np.ndarray) -> np.ndarray:
    """Place each node at the centre of one of its communities."""
    places = np.zeros((cover.node_count, centres.shape[1]), np.float32)
    places[cover.nodes] = centres[cover.communities]
    return places


def _to_cover(level: pa.Table, numbers: _NodeNumbers) -> Cover:
    members = level["members"].combine_chunks()
    nodes = numbers.find(members.flatten())
    rows = np.repeat(np.arange(len(level)), to_numpy(members.value_lengths(), np.int64))
    return Cover.from_pairs(len(numbers.names), nodes[nodes >= 0], rows[nodes >= 0])


def _to_int32(column: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(column.combine_chunks(), np.int32).copy()
