"""An earlier result, matched to today's graph by node name."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config import Config
from lbh_spark.config.method import MethodOptions
from lbh_spark.detection import Departed, Known, PlacedLinks, Previous
from lbh_spark.errors import InputError
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.network import Network
from lbh_spark.io.read.rows.simplify import rank_integers
from lbh_spark.io.results.lazy_tables import Tables
from lbh_spark.io.results.loader import open_result
from lbh_spark.io.results.node_state import NODE_STATE
from lbh_spark.io.results.signatures import count_changes
from lbh_spark.io.results.tables import axis_columns
from lbh_spark.runtime.arrow import null_mask, to_arrow, to_numpy
from lbh_spark.runtime.kernels.arrays import offsets_of
from lbh_spark.runtime.progress import log

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Increase this when the same parameters start to give another answer, so no old one is reused.
_MODEL_VERSION = 4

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


def compute_fingerprints(config: Config, network: Network, known: Known | None) -> dict[str, str]:
    """Hash what a later run must compare and cannot read from the tables."""
    values = config.values_of(MethodOptions) | {"known": known and known.digest}
    method = json.dumps([_MODEL_VERSION, values], sort_keys=True)
    nodes = repr(
        (
            str(network.ids.type),
            sorted(map(str, network.kinds)) * network.two_sided,
            network.isolated and (network.isolated.names.to_pylist(), network.isolated.total),
        )
    )
    return {
        "method": hashlib.sha256(method.encode()).hexdigest(),
        "nodes": hashlib.sha256(nodes.encode()).hexdigest(),
    }


def align_previous(
    loaded: OpenResult,
    network: Network,
    signatures: np.ndarray,
    config: Config,
    given: Known | None,
) -> Previous:
    """Express an earlier result in today's node numbers, and find the nodes that changed."""
    tables, run = loaded
    numbers = _NodeNumbers(network.names)
    earlier = run["fingerprints"] if isinstance(run.get("fingerprints"), dict) else {}
    today = compute_fingerprints(config, network, given)
    with _prefix_errors():
        previous = _align_communities(tables, run, numbers, network.degrees)
        if NODE_STATE in tables:
            previous = _align_nodes(previous, _read(tables, NODE_STATE), numbers, signatures)
            same_size = (run["nodes"], run["edges"]) == (len(network.names), network.link_count)
            same_nodes = same_size and today["nodes"] == earlier.get("nodes")
            previous = replace(
                previous,
                signatures_missing=False,
                same_graph=same_nodes and not previous.touched.any(),
                same_method=today["method"] == earlier.get("method"),
            )
        if previous.same_method and config.preset != "paper":
            previous = _align_levels(previous, _read(tables, "hierarchy"), numbers)
            if previous.order is None or not config.in_regions(network.link_count):
                previous = _align_links(previous, _read(tables, "links"), numbers)
    if not previous.known.any():
        log.warning("--previous %s has no node of this graph, so no id is kept", config.previous)
    return previous


class _NodeNumbers:
    """Today's number for each name, or -1. If any name is text then all are, so 7 matches "7"."""

    def __init__(self, names: pa.Array) -> None:
        self.names = names

    def find(self, names: pa.Array | pa.ChunkedArray) -> np.ndarray:
        if len(names) == 0:
            return np.empty(0, np.int32)
        names = names.combine_chunks() if isinstance(names, pa.ChunkedArray) else names
        if names.type == self.names.type == pa.int64():
            present = to_numpy(self.names, np.int64)
            values, positions = rank_integers(to_numpy(names, np.int64))
            found = np.minimum(np.searchsorted(present, values), len(present) - 1)
            return np.where(present[found] == values, found, -1).astype(np.int32)[positions]
        from pyarrow import compute  # slow to load, and integer names do without it

        text = [each.cast(pa.large_string()) for each in (names, self.names)]
        found = compute.index_in(text[0], value_set=text[1])
        return np.where(null_mask(found), np.int32(-1), to_numpy(found, np.int32))


def _align_communities(
    tables: Tables, run: dict[str, Any], numbers: _NodeNumbers, degrees: np.ndarray
) -> Previous:
    """Align what every format has. All of today's links count as new."""
    communities, memberships = _read(tables, "communities"), _read(tables, "memberships")
    ids = _to_array(communities["community"], np.int32)
    nodes = numbers.find(memberships["node"])
    rows, present = _find_rows(ids, _to_array(memberships["community"], np.int32)), nodes >= 0
    cover = Cover.from_pairs(len(degrees), nodes[present], rows[present])
    confidence = np.empty(len(cover.communities))
    slots = cover.find(nodes[present], rows[present])
    confidence[slots] = _to_array(memberships["confidence"], np.float64)[present]
    gone = np.flatnonzero(~present)
    return Previous(
        run=run,
        cover=cover,
        ids=ids,
        sizes=_to_array(communities["size"], np.int64),
        confidence=confidence,
        stability=_to_array(communities["stability"], np.float64),
        departed=Departed(memberships["node"].combine_chunks().take(to_arrow(gone)), rows[gone]),
        known=cover.counts > 0,
        touched=np.ones(len(degrees), bool),
        changed=degrees.astype(np.float32),
    )


def _align_nodes(
    previous: Previous, state: pa.Table, numbers: _NodeNumbers, signatures: np.ndarray
) -> Previous:
    nodes = numbers.find(state["node"])
    rows, nodes = np.flatnonzero(nodes >= 0), nodes[nodes >= 0]
    earlier = np.column_stack(
        [_to_array(state[name], np.uint64) for name in ("checksum", "sketch")]
    )
    changes = count_changes(earlier[rows], signatures[nodes])
    known, touched, changed = np.zeros(len(signatures), bool), previous.touched, previous.changed
    known[nodes], touched[nodes] = True, changes > 0
    changed[nodes] = _to_array(state["changed"], np.float32)[rows] + changes
    if "rank" not in state.column_names:
        return replace(previous, known=known)
    by_rank = np.full(len(state), -1, np.int32)
    by_rank[_to_array(state["rank"], np.int32)[rows]] = nodes
    order = np.append(by_rank[by_rank >= 0], np.flatnonzero(~known)).astype(np.int32)
    places = _place_nodes(len(known), nodes, _to_positions(state)[rows])
    return replace(previous, known=known, order=order, places=places)


def _align_levels(previous: Previous, hierarchy: pa.Table, numbers: _NodeNumbers) -> Previous:
    bounds, reported = offsets_of(np.array(previous.run["levels"])).tolist(), previous.level
    levels = [hierarchy.slice(start, end - start) for start, end in pairwise(bounds)]

    def find_parents(number: int) -> np.ndarray:
        parents = levels[number]["parent"].combine_chunks()
        rows = np.where(null_mask(parents), np.int32(-1), to_numpy(parents, np.int32))
        if number == reported + 1:
            rows[rows >= 0] = _find_rows(previous.ids, rows[rows >= 0])
        return rows

    finer = tuple(
        Level(_to_cover(levels[number], numbers), parents=find_parents(number))
        for number in range(reported + 1, len(levels))
    )
    return replace(previous, coarser=tuple(map(find_parents, range(reported, 0, -1))), finer=finer)


def _align_links(previous: Previous, links: pa.Table, numbers: _NodeNumbers) -> Previous:
    """Take the positions from the links, for a graph that the driver holds or held."""
    if not axis_columns(links):
        return previous
    src, dst, positions = (
        numbers.find(links["src"]),
        numbers.find(links["dst"]),
        _to_positions(links),
    )
    lasting = (src >= 0) & (dst >= 0)
    placed = PlacedLinks(src[lasting], dst[lasting], positions[lasting])
    ends = np.append(placed.src, placed.dst)
    places = _place_nodes(len(previous.known), ends, np.tile(placed.positions, (2, 1)))
    return replace(previous, links=placed, places=places)


def _place_nodes(count: int, nodes: np.ndarray, positions: np.ndarray) -> np.ndarray:
    places = np.full((count, positions.shape[1]), np.nan, np.float32)
    places[nodes] = positions
    return places


def _read(tables: Tables, name: str) -> pa.Table:
    return pa.concat_tables(tables.parts_with_names(name))


def _find_rows(ids: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    order = np.argsort(ids).astype(np.int32)
    return order[np.searchsorted(ids[order], wanted)]


def _to_cover(level: pa.Table, numbers: _NodeNumbers) -> Cover:
    members = level["members"].combine_chunks()
    nodes = numbers.find(members.flatten())
    rows = np.repeat(np.arange(len(level)), _to_array(level["size"], np.int64))
    return Cover.from_pairs(len(numbers.names), nodes[nodes >= 0], rows[nodes >= 0])


def _to_positions(table: pa.Table) -> np.ndarray:
    return np.column_stack([_to_array(table[axis], np.float32) for axis in axis_columns(table)])


def _to_array(column: pa.ChunkedArray, kind: type[np.generic]) -> np.ndarray:
    return to_numpy(column.combine_chunks(), kind).copy()
