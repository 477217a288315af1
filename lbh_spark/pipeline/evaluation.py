"""Scoring a cover from any tool: read the inputs, number their nodes alike, measure."""

import os
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

from lbh_spark.config.evaluating import EvaluateOptions
from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.arrays import offsets_of, owners
from lbh_spark.core.buffers import to_numpy
from lbh_spark.core.cover import Cover
from lbh_spark.core.progress import log
from lbh_spark.errors import InputError
from lbh_spark.inputs import read_network
from lbh_spark.inputs.tables import read_columns
from lbh_spark.pipeline.platform import is_path
from lbh_spark.quality.metadata import metadata_measures
from lbh_spark.quality.sets import tidied
from lbh_spark.quality.structure import structure_measures
from lbh_spark.quality.tendency import layout_measures
from lbh_spark.quality.truth import truth_measures
from lbh_spark.regions.network import Network
from lbh_spark.results.covers import NamedSets, read_cover, read_metadata
from lbh_spark.results.result import Result
from lbh_spark.results.tables import axis_names
from lbh_spark.rows.edges import labelled, merge, narrowed
from lbh_spark.rows.simplify import ranks, simplify
from lbh_spark.search.weighing import by_rank
from lbh_spark.storage.sessions import session_for_files

# Of a larger layout, only every so many links are looked at.
_MOST_POSITIONS = 1 << 21


def evaluate(
    found: Any, *, truth: Any = None, graph: Any = None, metadata: Any = None, **parameters: Any
) -> dict[str, float]:
    """Every measure of the cover `found` that the inputs allow. An undefined one is NaN.

    `found` and `truth` are each a Result, an output folder, a text file of one community a line,
    or a list of collections of names. `graph` is whatever `detect` reads; a Result or an output
    folder brings its own. `metadata` is a file or a mapping from each node to its tags.
    `parameters` are the flags of `lbh evaluate` with `_` for `-`. Bad input raises `InputError`.

    >>> evaluate([[1, 2, 3]], truth=[[1, 2, 3], [4, 5, 6]])["f1"]
    0.75
    """
    options = EvaluateOptions.from_values(parameters)
    inputs = (found, truth, graph, metadata)
    with session_for_files(*(os.fsdecode(each) for each in inputs if is_path(each))) as spark:
        return _scores(*inputs, options, spark)


def _scores(
    found: Any, truth: Any, graph: Any, metadata: Any, options: EvaluateOptions, spark: Any
) -> dict[str, float]:
    named = read_cover(found, "the cover", options)
    if truth is None and graph is None and metadata is None and named.result is None:
        raise InputError(f"nothing to score {named.origin} by: give --truth, --graph or --metadata")
    if 0 < named.sizes.max(initial=0) < options.min_size:
        log.warning("%s", _too_small(named, options))

    scores: dict[str, float] = {}
    if truth is not None:
        scores |= _against_truth(named, read_cover(truth, "--truth", options), options)

    tags = None if metadata is None else read_metadata(metadata, options)
    network = None if graph is None else _read_graph(graph, options, spark)
    layout_scores: dict[str, float] = {}
    if named.result is not None:
        own, layout_scores = _graph_and_layout(named.origin, named.result, options.seed)
        network = network or own
    if network is None:
        nodes = _distinct(named, *([tags] if tags else []))
    else:
        nodes = network.names.cast(pa.large_string())
    cover = tidied(_cover_of(named, nodes), options.min_size)

    if network is not None:
        scores |= (
            structure_measures(
                cover, by_rank(network.graph) if options.distances else network.graph
            )
            | layout_scores
        )
    if tags is not None:
        holders = _cover_of(tags, nodes)
        _warn_if_apart(named, tags)
        scores |= metadata_measures(cover, holders)
    return {"communities": cover.community_count} | scores


def _against_truth(
    found: NamedSets, truth: NamedSets, options: EvaluateOptions
) -> dict[str, float]:
    nodes = _distinct(truth, found)
    true_cover = _cover_of(truth, nodes)
    if true_cover.sizes.max(initial=0) < options.min_size:
        raise InputError(_too_small(truth, options))
    _warn_if_apart(found, truth)
    cover = _cover_of(found, nodes)
    return truth_measures(cover, true_cover, options.min_size, options.labelled_only)


def _too_small(named: NamedSets, options: EvaluateOptions) -> str:
    return (
        f"{named.origin} holds no community of {options.min_size} nodes or more; "
        "give one community a line, or change --min-size or --separator"
    )


def _read_graph(source: Any, options: EvaluateOptions, spark: Any) -> Network:
    network = read_network(source, options, spark)
    for note in network.notes:
        log.warning("%s", note)
    return network


def _graph_and_layout(origin: str, result: Result, seed: int) -> tuple[Network, dict[str, float]]:
    """The links are read a part at a time, and only their ends are kept."""
    step, rows, parts, positions = result.run["edges"] // _MOST_POSITIONS + 1, 0, [], []
    for links in result._tables.named("links"):
        batches = (batch.columns for batch in links.select(["src", "dst"]).to_batches())
        parts.append(narrowed(read_columns(origin, batches, ReadOptions())))
        names = [axis for axis in axis_names(links.num_columns) if axis in links.column_names]
        if axes := [to_numpy(links[axis].combine_chunks(), np.float64) for axis in names]:
            positions.append(np.column_stack([axis[-rows % step :: step] for axis in axes]))
        rows += len(links)
    edges, scores = merge(parts), {}
    del parts
    if positions:
        scores = layout_measures(ranks(edges.ends)[1], np.concatenate(positions), seed, step)
    return simplify(edges, origin), scores


def _distinct(*sets: NamedSets) -> pa.Array:
    return labelled(pa.concat_arrays([each.names for each in sets]))[1]


def _cover_of(named: NamedSets, nodes: pa.Array) -> Cover:
    """Names that `nodes` lacks are left out."""
    found = compute.index_in(named.names, value_set=nodes)
    if found.null_count:
        _report_strangers(named, named.names.filter(found.is_null()).unique(), nodes)
    members, sets = to_numpy(found.fill_null(-1), np.int32), owners(offsets_of(named.sizes))
    return Cover.from_pairs(len(nodes), members[members >= 0], sets[members >= 0])


def _report_strangers(named: NamedSets, strangers: pa.Array, nodes: pa.Array) -> None:
    """A few are usual, since a node with no link is not in an edge list."""
    names, first = len(_distinct(named)), strangers[0].as_py()
    if len(strangers) == names:
        raise InputError(
            f"{named.origin} names no node of the graph: it has {first!r:.80} "
            f"where the graph has {nodes[0].as_py()!r:.80}; check --graph and --separator"
        )
    log.warning(
        "%s: left out %s of %s names, such as %.80r, that are not in the graph",
        *(named.origin, f"{len(strangers):,}", f"{names:,}", first),
    )


def _warn_if_apart(found: NamedSets, other: NamedSets) -> None:
    if len(found.names) and not compute.is_in(found.names, value_set=other.names).true_count:
        log.warning("%s and %s have no name in common", found.origin, other.origin)
