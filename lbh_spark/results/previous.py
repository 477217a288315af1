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
from lbh_spark.core.arrays import offsets_of
from lbh_spark.core.buffers import nulls_of, to_numpy
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Known, Previous
from lbh_spark.core.progress import log
from lbh_spark.errors import InputError
from lbh_spark.regions.network import Network
from lbh_spark.regions.strips import add_marks
from lbh_spark.results.load import open_result
from lbh_spark.results.stored import Tables
from lbh_spark.results.tables import axis_names
from lbh_spark.rows.simplify import ranks

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Raised when the same parameters come to mean another answer, so that none is carried forward.
_MODEL = 3
_LEAST_RUN = 1 << 19  # earlier links that are read at once

Loaded = tuple[Tables, dict[str, Any]]


def load_previous(location: str, spark: "SparkSession | None") -> Loaded:
    with _blaming_previous():
        return open_result(location, spark)


@contextmanager
def _blaming_previous() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--previous {error}") from None


def fingerprints(config: Config, network: Network, known: Known | None) -> dict[str, str | None]:
    """What a later run must compare and cannot read from the tables."""
    values = config.values_of(MethodOptions) | {"known": known and known.digest}
    method = json.dumps([_MODEL, values], sort_keys=True)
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


def aligned(loaded: Loaded, network: Network, config: Config, given: Known | None) -> Previous:
    tables, run = loaded
    with _blaming_previous():
        hierarchy = pa.concat_tables(tables.named("hierarchy"))
        bounds = offsets_of(np.array(run["levels"])).tolist()
        levels = [hierarchy.slice(start, end - start) for start, end in pairwise(bounds)]
        reported, numbers = levels[run["level"]], _Numbers(network.names)
        ids = _integers(reported["community"])
        signatures, centres = _traced(tables.named("links"), numbers, ids)
    known, touched = signatures != 0, signatures != network.signatures[:, 0]
    if not known.any():
        log.warning("--previous %s has no node of this graph, so no id is kept", config.previous)

    earlier = run.get("fingerprints")
    earlier, today = (
        earlier if isinstance(earlier, dict) else {},
        fingerprints(config, network, given),
    )
    # The tables hold no weights, so any of them may be the one that changed.
    touched |= today["weights"] != earlier.get("weights")
    covers = tuple(_cover(level, numbers) for level in levels)
    # An earlier format lacks columns, and a node that has no link leaves no trace in the links.
    same_names = today["nodes"] == earlier.get("nodes")
    return Previous(
        covers=covers,
        level=run["level"],
        ids=ids,
        sizes=_integers(reported["size"]).astype(np.int64),
        next_id=max(run["next_id"], int(ids.max(initial=-1)) + 1),
        known=known,
        touched=touched,
        places=None if centres is None else _places(covers[run["level"]], centres),
        run=run,
        same_graph=same_names and run["edges"] == network.link_count and not touched.any(),
        same_method=today["method"] == earlier.get("method"),
    )


class _Numbers:
    """Today's number for a name, or -1. One name in words makes text of all, so 7 is "7"."""

    def __init__(self, names: pa.Array) -> None:
        self.names = names

    def of(self, names: pa.Array) -> np.ndarray:
        if len(names) == 0:
            return np.empty(0, np.int32)
        if names.type == self.names.type == pa.int64():
            present, (values, positions) = (
                to_numpy(self.names, np.int64),
                ranks(to_numpy(names, np.int64)),
            )
            found = np.minimum(np.searchsorted(present, values), len(present) - 1)
            return np.where(present[found] == values, found, -1).astype(np.int32)[positions]
        from pyarrow import compute  # slow to load, and integer names do without it

        text = [each.cast(pa.large_string()) for each in (names, self.names)]
        found = compute.index_in(text[0], value_set=text[1])
        return np.where(nulls_of(found), np.int32(-1), to_numpy(found, np.int32))


def _traced(
    parts: Iterator[pa.Table], numbers: _Numbers, ids: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """The signatures of the earlier links, and the centre of each community's, if they have one."""
    signatures, sums = np.zeros(len(numbers.names), np.uint64), None
    order = np.argsort(ids)
    for links in _in_runs(parts, max(len(signatures), _LEAST_RUN)):
        ends = numbers.of(
            pa.chunked_array(
                links["src"].chunks + links["dst"].chunks, links["src"].type
            ).combine_chunks()
        )
        add_marks(signatures, ends[: len(links)], ends[len(links) :])
        axes = [axis for axis in axis_names(links.num_columns) if axis in links.column_names]
        labels = links["community"].combine_chunks()
        held = ~nulls_of(labels)
        rows = order[np.searchsorted(ids[order], to_numpy(labels, np.int32)[held])]
        amounts = [to_numpy(links[axis].combine_chunks(), np.float32)[held] for axis in axes]
        found = np.column_stack([np.bincount(rows, each, len(ids)) for each in (None, *amounts)])
        sums = found if sums is None else sums + found
    if sums is None or sums.shape[1] == 1:
        return signatures, None
    return signatures, (sums[:, 1:] / np.maximum(sums[:, :1], 1)).astype(np.float32)


def _in_runs(parts: Iterator[pa.Table], rows: int) -> Iterator[pa.Table]:
    """Looking names up costs as much as the nodes, so a run should be about as long."""
    run: list[pa.Table] = []
    for part in parts:
        run.append(part)
        if sum(map(len, run)) >= rows:
            yield pa.concat_tables(run)
            run = []
    if run:
        yield pa.concat_tables(run)


def _places(cover: Cover, centres: np.ndarray) -> np.ndarray:
    places = np.zeros((cover.node_count, centres.shape[1]), np.float32)
    places[cover.nodes] = centres[cover.communities]
    return places


def _cover(level: pa.Table, numbers: _Numbers) -> Cover:
    members = level["members"].combine_chunks()
    nodes = numbers.of(members.flatten())
    rows = np.repeat(np.arange(len(level)), to_numpy(members.value_lengths(), np.int64))
    return Cover.from_pairs(len(numbers.names), nodes[nodes >= 0], rows[nodes >= 0])


def _integers(column: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(column.combine_chunks(), np.int32).copy()
