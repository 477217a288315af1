"""The scoring of a cover from any tool: read the inputs, number their nodes alike, measure."""

import os
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from lbh_spark.config.evaluating import EvaluateOptions
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.evaluation.measures.metadata import metadata_measures
from lbh_spark.evaluation.measures.sets import drop_small_and_repeated
from lbh_spark.evaluation.measures.structure import structure_measures
from lbh_spark.evaluation.measures.tendency import layout_measures
from lbh_spark.evaluation.measures.truth import truth_measures
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.network import Network
from lbh_spark.inference.weights.strengths import weigh_by_rank
from lbh_spark.io.read import read_network
from lbh_spark.io.read.rows.edges import encode_names, merge, narrow_ends
from lbh_spark.io.read.rows.simplify import rank_integers, simplify
from lbh_spark.io.read.tables import read_columns
from lbh_spark.io.results.covers import NamedSets, read_cover, read_metadata
from lbh_spark.io.results.result import Result
from lbh_spark.io.results.tables import axis_columns
from lbh_spark.io.storage.sessions import session_for_files
from lbh_spark.pipeline.platform import is_path
from lbh_spark.runtime.arrow import to_numpy
from lbh_spark.runtime.kernels.arrays import offsets_of, segment_ids
from lbh_spark.runtime.progress import log

# A layout of more links than this is sampled at a regular step.
_MOST_POSITIONS = 1 << 21


def evaluate(
    found: Any, *, truth: Any = None, graph: Any = None, metadata: Any = None, **parameters: Any
) -> dict[str, float]:
    """Return every measure of the cover `found` that the inputs allow. An undefined one is NaN.

    `found` and `truth` are each a Result, an output folder, a text file of one community a line,
    a list of collections of names, or a vector or Series with each node's label.
    `graph` is whatever `detect` reads; a Result or an output folder brings its own.
    `metadata` is a file or a mapping from each node to its tags.
    `parameters` are the flags of `lbh evaluate` with `_` for `-`. Bad input raises `InputError`.

    >>> evaluate([[1, 2, 3]], truth=[[1, 2, 3], [4, 5, 6]])["f1"]
    0.75
    """
    options = EvaluateOptions.from_values(parameters)
    inputs = (found, truth, graph, metadata)
    with session_for_files(*(os.fsdecode(each) for each in inputs if is_path(each))) as spark:
        return _score_cover(*inputs, options, spark)


def _score_cover(
    found: Any, truth: Any, graph: Any, metadata: Any, options: EvaluateOptions, spark: Any
) -> dict[str, float]:
    named = read_cover(found, "the cover", options)
    if truth is None and graph is None and metadata is None and named.result is None:
        raise InputError(f"nothing to score {named.origin} by: give --truth, --graph or --metadata")
    if 0 < named.sizes.max(initial=0) < options.min_size:
        log.warning("%s", _describe_too_small(named, options))

    scores: dict[str, float] = {}
    if truth is not None:
        scores |= _score_against_truth(named, read_cover(truth, "--truth", options), options)

    tags = None if metadata is None else read_metadata(metadata, options)
    network = None if graph is None else _read_graph(graph, options, spark)
    layout_scores: dict[str, float] = {}
    if named.result is not None:
        own, layout_scores = _scan_result(named.origin, named.result, options.seed)
        network = network or own
    if network is None:
        nodes = _distinct_names(named, *([tags] if tags else []))
    else:
        nodes = network.names.cast(pa.large_string())
    cover = drop_small_and_repeated(_to_cover(named, nodes), options.min_size)

    if network is not None:
        weighted = weigh_by_rank(network.graph) if options.distances else network.graph
        scores |= structure_measures(cover, weighted) | layout_scores
    if tags is not None:
        holders = _to_cover(tags, nodes)
        _warn_if_disjoint(named, tags)
        scores |= metadata_measures(cover, holders)
    return {"communities": cover.community_count} | scores


def _score_against_truth(
    found: NamedSets, truth: NamedSets, options: EvaluateOptions
) -> dict[str, float]:
    nodes = _distinct_names(truth, found)
    true_cover = _to_cover(truth, nodes)
    if true_cover.sizes.max(initial=0) < options.min_size:
        raise InputError(_describe_too_small(truth, options))
    _warn_if_disjoint(found, truth)
    cover = _to_cover(found, nodes)
    return truth_measures(cover, true_cover, options.min_size, options.labelled_only)


def _describe_too_small(named: NamedSets, options: EvaluateOptions) -> str:
    return (
        f"{named.origin} holds no community of {options.min_size} nodes or more; "
        "give one community a line, or change --min-size or --separator"
    )


def _read_graph(source: Any, options: EvaluateOptions, spark: Any) -> Network:
    network = read_network(source, options, spark)
    for note in network.notes:
        log.warning("%s", note)
    return network


def _scan_result(origin: str, result: Result, seed: int) -> tuple[Network, dict[str, float]]:
    """Return a result's graph and layout scores, reading by parts and keeping only links' ends."""
    step = result.run["edges"] // _MOST_POSITIONS + 1
    rows, parts, positions = 0, [], []
    for links in result._tables.parts_with_names("links"):
        batches = (batch.columns for batch in links.select(["src", "dst"]).to_batches())
        parts.append(narrow_ends(read_columns(origin, batches, ReadOptions())))
        names = axis_columns(links)
        if axes := [to_numpy(links[axis].combine_chunks(), np.float64) for axis in names]:
            positions.append(np.column_stack([axis[-rows % step :: step] for axis in axes]))
        rows += len(links)
    edges, scores = merge(parts), {}
    del parts
    if positions:
        scores = layout_measures(
            rank_integers(edges.ends)[1], np.concatenate(positions), seed, step
        )
    return simplify(edges, origin), scores


def _distinct_names(*sets: NamedSets) -> pa.Array:
    return encode_names(pa.concat_arrays([each.names for each in sets]))[1]


def _to_cover(named: NamedSets, nodes: pa.Array) -> Cover:
    """Number the sets' members by their place in `nodes`, leaving out names that it lacks."""
    found = compute.index_in(named.names, value_set=nodes)
    if found.null_count:
        _report_unknown_names(named, named.names.filter(found.is_null()).unique(), nodes)
    members, sets = to_numpy(found.fill_null(-1), np.int32), segment_ids(offsets_of(named.sizes))
    return Cover.from_pairs(len(nodes), members[members >= 0], sets[members >= 0])


def _report_unknown_names(named: NamedSets, unknown: pa.Array, nodes: pa.Array) -> None:
    """Fail if the graph lacks every name, and otherwise warn: edge lists omit isolated nodes."""
    names, first = len(_distinct_names(named)), unknown[0].as_py()
    if len(unknown) == names:
        raise InputError(
            f"{named.origin} names no node of the graph: it has {first!r:.80} "
            f"where the graph has {nodes[0].as_py()!r:.80}; check --graph and --separator"
        )
    log.warning(
        "%s: left out %s of %s names, such as %.80r, that are not in the graph",
        *(named.origin, f"{len(unknown):,}", f"{names:,}", first),
    )


def _warn_if_disjoint(found: NamedSets, other: NamedSets) -> None:
    if len(found.names) and not compute.is_in(found.names, value_set=other.names).true_count:
        log.warning("%s and %s have no name in common", found.origin, other.origin)
