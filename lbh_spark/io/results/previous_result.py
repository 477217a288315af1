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
from lbh_spark.graph.ids import find_names
from lbh_spark.graph.levels import Level
from lbh_spark.graph.network import Network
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

    from lbh_spark.io.read.nodes.table import NodeTable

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


def compute_fingerprints(
    config: Config, network: Network, known: Known | None, described: "NodeTable | None"
) -> dict[str, str]:
    """Hash what a later run must compare and cannot read from the tables."""
    values = config.values_of(MethodOptions) | {"known": known and known.digest}
    method = json.dumps([_MODEL_VERSION, values], sort_keys=True)
    nodes = repr(
        (
            str(network.ids.type),
            sorted(map(str, network.kinds)) * network.two_sided,
            network.isolated and (network.isolated.names.to_pylist(), network.isolated.total),
            described and described.digest(),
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
    today: dict[str, str],
) -> Previous:
    """Express an earlier result in today's node numbers, and find the nodes that changed.

    `today` are this run's fingerprints.
    """
    tables, run = loaded
    names = network.names
    earlier = run["fingerprints"] if isinstance(run.get("fingerprints"), dict) else {}
    with _prefix_errors():
        previous = _align_communities(tables, run, names, network.degrees)
        if NODE_STATE in tables:
            previous = _align_nodes(previous, tables.with_names(NODE_STATE), names, signatures)
            same_size = (run["nodes"], run["edges"]) == (len(network.names), network.link_count)
            same_nodes = same_size and today["nodes"] == earlier.get("nodes")
            previous = replace(
                previous,
                signatures_missing=False,
                same_graph=same_nodes and not previous.touched.any(),
                same_method=today["method"] == earlier.get("method"),
            )
        if previous.same_method and config.preset != "paper":
            previous = _align_levels(previous, tables.with_names("hierarchy"), names)
            if previous.order is None or not config.in_regions(network.link_count):
                previous = _align_links(previous, tables.with_names("links"), names)
    if not previous.known.any():
        log.warning("--previous %s has no node of this graph, so no id is kept", config.previous)
    return previous


def _find_nodes(column: pa.ChunkedArray, names: pa.Array) -> np.ndarray:
    return find_names(column.combine_chunks(), names)


def _align_communities(
    tables: Tables, run: dict[str, Any], names: pa.Array, degrees: np.ndarray
) -> Previous:
    """Align what every format has. All of today's links count as new."""
    communities, memberships = tables.with_names("communities"), tables.with_names("memberships")
    ids = _to_array(communities["community"], np.int32)
    nodes = _find_nodes(memberships["node"], names)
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
    previous: Previous, state: pa.Table, names: pa.Array, signatures: np.ndarray
) -> Previous:
    nodes = _find_nodes(state["node"], names)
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


def _align_levels(previous: Previous, hierarchy: pa.Table, names: pa.Array) -> Previous:
    bounds, reported = offsets_of(np.array(previous.run["levels"])).tolist(), previous.level
    levels = [hierarchy.slice(start, end - start) for start, end in pairwise(bounds)]

    def find_parents(number: int) -> np.ndarray:
        parents = levels[number]["parent"].combine_chunks()
        rows = np.where(null_mask(parents), np.int32(-1), to_numpy(parents, np.int32))
        if number == reported + 1:
            rows[rows >= 0] = _find_rows(previous.ids, rows[rows >= 0])
        return rows

    finer = tuple(
        Level(_to_cover(levels[number], names), parents=find_parents(number))
        for number in range(reported + 1, len(levels))
    )
    return replace(previous, coarser=tuple(map(find_parents, range(reported, 0, -1))), finer=finer)


def _align_links(previous: Previous, links: pa.Table, names: pa.Array) -> Previous:
    """Take the positions from the links, for a graph that the driver holds or held."""
    if not axis_columns(links):
        return previous
    src, dst, positions = (
        _find_nodes(links["src"], names),
        _find_nodes(links["dst"], names),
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


def _find_rows(ids: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    order = np.argsort(ids).astype(np.int32)
    return order[np.searchsorted(ids[order], wanted)]


def _to_cover(level: pa.Table, names: pa.Array) -> Cover:
    members = level["members"].combine_chunks()
    nodes = find_names(members.flatten(), names)
    rows = np.repeat(np.arange(len(level)), _to_array(level["size"], np.int64))
    return Cover.from_pairs(len(names), nodes[nodes >= 0], rows[nodes >= 0])


def _to_positions(table: pa.Table) -> np.ndarray:
    return np.column_stack([_to_array(table[axis], np.float32) for axis in axis_columns(table)])


def _to_array(column: pa.ChunkedArray, kind: type[np.generic]) -> np.ndarray:
    return to_numpy(column.combine_chunks(), kind).copy()
