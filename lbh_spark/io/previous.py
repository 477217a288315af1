"""An earlier result, matched to today's graph by node name."""

import hashlib
import json
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.arrays import offsets_of
from lbh_spark.config import Config
from lbh_spark.config.method import MethodOptions
from lbh_spark.cover import Cover
from lbh_spark.detection import Previous
from lbh_spark.errors import InputError
from lbh_spark.graph import Graph
from lbh_spark.io.load import load_result
from lbh_spark.io.read.buffers import nulls_of, to_numpy
from lbh_spark.network import Network
from lbh_spark.progress import log

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Raised when the same parameters come to mean another answer, so that none is carried forward.
_MODEL = 2

Loaded = tuple[dict[str, pa.Table], dict[str, Any]]


def load_previous(location: str, spark: "SparkSession | None") -> Loaded:
    try:
        return load_result(location, spark)
    except InputError as error:
        raise InputError(f"--previous {error}") from None


def fingerprints(config: Config, weights: np.ndarray) -> dict[str, str | None]:
    """What a later run must compare and cannot read from the tables."""
    method = json.dumps([_MODEL, config.values_of(MethodOptions)], sort_keys=True)
    return {
        "method": hashlib.sha256(method.encode()).hexdigest(),
        "weights": hashlib.sha256(weights.data).hexdigest() if len(weights) else None,
    }


def aligned(loaded: Loaded, network: Network, config: Config) -> Previous:
    (tables, run), graph = loaded, network.graph
    hierarchy, links = tables["hierarchy"], tables["links"]
    bounds = offsets_of(np.array(run["levels"])).tolist()
    levels = [hierarchy.slice(start, end - start) for start, end in pairwise(bounds)]
    reported = levels[run["level"]]
    ids = _integers(reported["community"])

    src, dst = (_node_numbers(links[end], network.names) for end in ("src", "dst"))
    known = _marked(graph, src, dst)
    if not known.any():
        log.warning("--previous %s has no node of this graph, so no id is kept", config.previous)
    places = _link_numbers(graph, src, dst)
    lasting = places >= 0
    new = np.ones(graph.link_count, bool)
    new[places[lasting]] = False
    touched = _marked(graph, src[~lasting], dst[~lasting], graph.src[new], graph.dst[new])

    earlier = run.get("fingerprints")
    earlier = earlier if isinstance(earlier, dict) else {}
    today = fingerprints(config, graph.weight[places[lasting]] if graph.weighted else graph.weight)
    # The tables hold no weights, so any of them may be the one that changed.
    touched |= today["weights"] != earlier.get("weights")

    labels = np.full(graph.link_count, -1, np.int32)
    labels[places[lasting]] = _positions(links["community"], reported["community"])[lasting]
    return Previous(
        covers=tuple(_cover(level, network) for level in levels),
        level=run["level"],
        ids=ids,
        sizes=_integers(reported["size"]).astype(np.int64),
        next_id=max(run["next_id"], int(ids.max(initial=-1)) + 1),
        known=known,
        touched=touched,
        link_communities=labels,
        same_graph=bool(lasting.all() and not touched.any()),
        same_method=today["method"] == earlier.get("method"),
    )


def _cover(level: pa.Table, network: Network) -> Cover:
    members = level["members"].combine_chunks()
    nodes = _node_numbers(pa.chunked_array([members.flatten()]), network.names)
    rows = np.repeat(np.arange(len(level)), to_numpy(members.value_lengths(), np.int64))
    return Cover.from_pairs(network.graph.node_count, nodes[nodes >= 0], rows[nodes >= 0])


def _node_numbers(names: pa.ChunkedArray, present: pa.Array) -> np.ndarray:
    """Today's number for each name, or -1. One name in words makes text of all, so 7 is "7"."""
    if names.type != present.type:
        names, present = names.cast(pa.large_string()), present.cast(pa.large_string())
    return _positions(names, present)


def _positions(values: pa.ChunkedArray, among: pa.Array | pa.ChunkedArray) -> np.ndarray:
    import pyarrow.compute  # slow to load, and a run without --previous does without it

    found = pyarrow.compute.index_in(values, value_set=among).combine_chunks()
    return np.where(nulls_of(found), np.int32(-1), to_numpy(found, np.int32))


def _link_numbers(graph: Graph, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Today's number for each pair of nodes, or -1."""
    keys = graph.src.astype(np.int64) << 32 | graph.dst
    wanted = np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def _marked(graph: Graph, *groups: np.ndarray) -> np.ndarray:
    marks = np.zeros(graph.node_count, bool)
    for nodes in groups:
        marks[nodes[nodes >= 0]] = True
    return marks


def _integers(column: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(column.combine_chunks(), np.int32).copy()
