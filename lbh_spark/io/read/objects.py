"""Graphs and tables of other libraries. None is imported here, since the caller has done so."""

import re
import sys
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Sequence, Set, ValuesView
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from numbers import Integral
from typing import Any, cast

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.graph.ids import INT128, UINT128
from lbh_spark.io.read.columns import PEEK_ROWS, choose_columns
from lbh_spark.io.read.doubts import is_negative, note_negatives
from lbh_spark.io.read.features import FEATURES_ADVICE, refuse_features
from lbh_spark.io.read.memory import convert_names, convert_weights, read_square
from lbh_spark.io.read.rows.edges import Edges, merge
from lbh_spark.io.read.rows.names import name_axes
from lbh_spark.io.read.tables import peek_rows, read_columns

_ADDRESS = re.compile(r" at 0x[0-9A-Fa-f]+")


def is_a(source: Any, module: str, kind: str) -> bool:
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))


def read_object(source: Any, options: ReadOptions) -> tuple[Edges, str] | None:
    """Read another library's object, and name it for messages. None if its type is unknown."""
    read: Callable[[Any, str, ReadOptions], Edges]
    if is_a(source, "networkx", "Graph"):
        origin, read = "the NetworkX graph", _read_networkx
    elif is_a(source, "igraph", "Graph"):
        origin, read = "the igraph graph", _read_igraph
    elif is_a(source, "scipy.sparse", "sparray") or is_a(source, "scipy.sparse", "spmatrix"):
        origin, read = "the sparse matrix", read_sparse
    elif is_a(source, "pandas", "DataFrame"):
        origin, read = "the pandas DataFrame", _read_pandas
    elif is_table(source) and not hasattr(source, "mapInArrow"):
        origin, read = "the Arrow table", _read_arrow
    else:
        return None
    return read(source, origin, options), origin


def index_nodes_by_name(source: Any) -> dict[int | str, Hashable] | None:
    """Map the names in the result's tables to a graph object's nodes. None for other sources."""
    if is_a(source, "networkx", "Graph"):
        nodes = list(source)
    elif is_a(source, "igraph", "Graph"):
        nodes = _list_igraph_nodes(source)
    else:
        return None
    return dict(zip(name_nodes(nodes), nodes, strict=True))


def materialise_source(source: Any) -> Any:
    """Turn a NetworkX edge view into a graph, and any other iterable of pairs into a list."""
    kind = type(source)
    if kind.__module__ == "networkx.classes.reportviews" and "Edge" in kind.__name__:
        rows = list(source)
        if all(len(row) == 2 or isinstance(row[-1], dict) or _is_keyed(source) for row in rows):
            graph = sys.modules["networkx"].MultiDiGraph()
            graph.add_edges_from((*r[:2], r[-1] if isinstance(r[-1], dict) else {}) for r in rows)
            return graph
        return rows
    if isinstance(source, Iterator | Set | ValuesView | deque) and not is_table(source):
        return list(source)
    return source


def _is_keyed(view: Any) -> bool:
    """Whether this is a multigraph's `G.edges`, which gives each edge's key after its ends."""
    return type(view).__name__.endswith("MultiEdgeView")


def is_table(source: Any) -> bool:
    return hasattr(type(source), "__arrow_c_stream__")


def name_nodes(nodes: Sequence[Hashable]) -> list[Any]:
    """Name nodes by their integers if all are integers, else by text that every run repeats."""
    if all(isinstance(node, Integral) and -(2**63) <= int(node) < 2**63 for node in nodes):
        names: list[Any] = [int(cast(Integral, node)) for node in nodes]
    else:
        names = [
            _ADDRESS.sub(f" #{at}", _format_node(node)) if not isinstance(node, str) else node
            for at, node in enumerate(nodes)
        ]
    if len(set(names)) == len(names):
        return names
    if len(set(nodes)) < len(nodes):
        twice = next(node for node, count in Counter(nodes).items() if count > 1)
        raise InputError(f"two nodes have the same name, {twice!r:.80}")
    # A string keeps its spelling, and another node that prints the same gets a suffix.
    taken = {node for node in nodes if isinstance(node, str)}
    for at, node in enumerate(nodes):
        while not isinstance(node, str) and names[at] in taken:
            names[at] += f" ({type(node).__name__} #{at})"
        taken.add(names[at])
    return names


def _format_node(node: Any, show: Callable[[Any], str] = str) -> str:
    """Print a node with its sets sorted, since their hash order differs between processes."""
    if isinstance(node, frozenset) and node:
        return f"frozenset({{{', '.join(sorted(_format_node(item, repr) for item in node))}}})"
    if type(node) is tuple and len(node) > 1:
        return f"({', '.join(_format_node(item, repr) for item in node)})"
    return show(node)


def _list_igraph_nodes(graph: Any) -> list[Hashable]:
    return graph.vs["name"] if "name" in graph.vs.attributes() else list(range(graph.vcount()))


def _read_networkx(graph: Any, origin: str, options: ReadOptions) -> Edges:
    numbers = {node: number for number, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = [(numbers[source], numbers[target]) for source, target, _ in edges]
    weights = [data.get(options.weight_column or "weight") for *_, data in edges]
    return _read_graph(list(graph), ends, weights, origin, options)


def _read_igraph(graph: Any, origin: str, options: ReadOptions) -> Edges:
    name = options.weight_column or "weight"
    weights = graph.es[name] if name in graph.es.attributes() else []
    return _read_graph(_list_igraph_nodes(graph), graph.get_edgelist(), weights, origin, options)


def _read_graph(
    nodes: list[Hashable], ends: list[Any], weights: list[Any], origin: str, options: ReadOptions
) -> Edges:
    _refuse_end_columns(origin, options)
    if not ends:
        return Edges()
    names = convert_names(np.fromiter(name_nodes(nodes), object, len(nodes)))
    columns = [names.take(pa.array(end)) for end in np.array(ends).T]
    weighted = any(weight is not None for weight in weights)
    if options.weight_column is not None:
        if not weighted:
            raise InputError(f"{origin} has no edge attribute {options.weight_column!r}")
        given = (1 if weight is None else weight for weight in weights)
        columns.append(convert_weights(np.fromiter(given, object, len(weights))))
    edges = read_columns(origin, [columns], options)
    linked = set(np.ravel(ends).tolist())
    isolated = (str(name) for at, name in enumerate(names.to_pylist()) if at not in linked)
    edges = replace(edges, edgeless=edges.edgeless.union(isolated))
    if options.weight_column is not None and (missing := sum(w is None for w in weights)):
        edges = edges.with_notes(
            f"{missing:,} edges have no {options.weight_column!r}, and count as 1"
        )
    if weighted and options.weight_column is None:
        signed = note_negatives(sum(map(is_negative, weights)), len(weights), "the weight")
        return edges.with_notes(
            "ignored the edges' weights; weight_column='weight' reads them", *signed
        )
    return edges


def read_sparse(matrix: Any, origin: str, options: ReadOptions) -> Edges:
    """Read an adjacency matrix. The names are its indices, from 0."""
    _refuse_end_columns(origin, options)
    square = matrix.ndim == 2 and (matrix.shape[0] == matrix.shape[1] or options.bipartite)
    if not square or matrix.dtype.kind == "c":
        raise InputError(
            f"{origin} must be square and real, not {matrix.dtype} of {matrix.shape}, unless "
            f"--bipartite is given. {FEATURES_ADVICE}"
        )
    if options.distances:  # a matrix has no other column that could hold them
        options = replace(options, weight_column="weight")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    if not options.distances:
        entries.eliminate_zeros()
    columns = [pa.array(end, pa.int64()) for end in (entries.row, entries.col)]
    if options.weight_column is not None:
        columns.append(pa.array(entries.data.astype(float)))
    edges = replace(read_columns(origin, [columns], options), numbered=range(matrix.shape[0]))
    if options.bipartite:
        down, across = (map(str, range(size)) for size in matrix.shape)
        edges = replace(edges, numbered=range(0), edgeless=name_axes(down, across, True))
    return edges.with_notes(*_describe_values(entries, options))


def _describe_values(entries: Any, options: ReadOptions) -> list[str]:
    if options.distances or (entries.data == 1).all():
        return []
    notes, values = [], entries.data
    if options.weight_column is None:
        notes.append("ignored the matrix's values; weight_column='weight' reads them")
        notes += note_negatives(int((values < 0).sum()), len(values), "the matrix")
    # Distances of 0 have been dropped, so a few rows may be short.
    rows, columns = (np.bincount(own) for own in (entries.row, entries.col))
    even = (rows == rows.max()).mean() > 0.5 and columns.max() > rows.max()
    if even and values.min() >= 0 and values.min() < values.max():
        notes.append(
            f"rows have {rows.max()} entries each, as in a kneighbors_graph; if those are "
            "distances, give --distances (distances=True), so that smaller means closer"
        )
    return notes


def _read_pandas(frame: Any, origin: str, options: ReadOptions) -> Edges:
    size, numbered = frame.shape[1], list(frame.columns) == list(range(frame.shape[1]))
    if size > (3 if numbered else 1) and frame.index.equals(frame.columns):
        return read_square(origin, frame.to_numpy(), name_nodes(list(frame.columns)), options)
    names = list(map(str, frame.columns))
    refuse_features(origin, names, frame.head(PEEK_ROWS).to_numpy(object).tolist(), options)
    chosen, metadata = choose_columns(
        origin, size, names, options, peek=lambda: frame.head(PEEK_ROWS).to_numpy(object)
    )
    columns = [_convert_ids(frame.iloc[:, at]) for at in chosen[:2]]
    if chosen.weight is not None:
        columns.append(convert_weights(_convert_to_numpy(frame.iloc[:, chosen.weight])))
    columns += [_convert_ids(frame.iloc[:, at]) for at in chosen.qualifiers]
    return merge([metadata, read_columns(origin, [columns], options)])


def _convert_ids(series: Any) -> pa.Array:
    """Convert a pandas column to Arrow, keeping its type if that says what it holds."""
    if series.dtype.kind in "iuM" or hasattr(series.dtype, "pyarrow_dtype"):
        column = pa.array(series)
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return convert_names(_convert_to_numpy(series))


def _convert_to_numpy(series: Any) -> np.ndarray:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return series.to_numpy()
    values = series.astype(object).to_numpy(copy=True)
    values[series.isna().to_numpy()] = None
    return values


def _read_arrow(table: Any, origin: str, options: ReadOptions) -> Edges:
    wide = {}
    if is_a(table, "polars", "DataFrame"):  # whose 128-bit integers Arrow cannot take
        kinds = {"Int128": INT128, "UInt128": UINT128}
        wide = {name: kinds[str(kind)] for name, kind in table.schema.items() if str(kind) in kinds}
        table = table.cast(dict.fromkeys(wide, str))
    try:
        stream = pa.RecordBatchReader.from_stream(table)
    except pa.ArrowException as error:
        raise InputError(f"{origin} is no table of columns: {error}") from None
    names, first = stream.schema.names, list(islice(stream, 1))
    peek = partial(peek_rows, first)
    if all(pa.types.is_integer(own) or pa.types.is_floating(own) for own in stream.schema.types):
        refuse_features(origin, names, peek(), options)
    chosen, metadata = choose_columns(origin, len(names), names, options, peek=peek)
    batches = (
        [batch[at].cast(wide[names[at]]) if names[at] in wide else batch[at] for at in chosen.used]
        for batch in chain(first, stream)
    )
    return merge([metadata, read_columns(origin, batches, options)])


def _refuse_end_columns(origin: str, options: ReadOptions) -> None:
    if options.source_column is not None or options.target_column is not None:
        raise InputError(f"{origin} has no columns for --source-column or --target-column to name")
