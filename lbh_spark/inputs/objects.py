"""Graphs and tables of other libraries. None is imported here: a caller who has one has done so."""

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
from lbh_spark.core.ids import INT128, UINT128
from lbh_spark.errors import InputError
from lbh_spark.inputs.columns import PEEKED, choose_columns
from lbh_spark.inputs.memory import name_column, read_square, weight_column
from lbh_spark.inputs.tables import first_rows, read_columns
from lbh_spark.rows.edges import Edges, merge
from lbh_spark.rows.naming import sided

_ADDRESS = re.compile(r" at 0x[0-9A-Fa-f]+")


def _is(source: Any, module: str, kind: str) -> bool:
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))


def read_object(source: Any, options: ReadOptions) -> tuple[Edges, str] | None:
    """The edges and what to call their source, or None if it is of no known kind."""
    read: Callable[[Any, str, ReadOptions], Edges]
    if _is(source, "networkx", "Graph"):
        origin, read = "the NetworkX graph", _networkx
    elif _is(source, "igraph", "Graph"):
        origin, read = "the igraph graph", _igraph
    elif _is(source, "scipy.sparse", "sparray") or _is(source, "scipy.sparse", "spmatrix"):
        origin, read = "the sparse matrix", _sparse
    elif _is(source, "pandas", "DataFrame"):
        origin, read = "the pandas DataFrame", _pandas
    elif _is_table(source) and not hasattr(source, "mapInArrow"):
        origin, read = "the Arrow table", _arrow
    else:
        return None
    return read(source, origin, options), origin


def own_nodes(source: Any) -> dict[int | str, Hashable] | None:
    """A graph object's nodes, by the names that they go under in the result's tables."""
    if _is(source, "networkx", "Graph"):
        nodes = list(source)
    elif _is(source, "igraph", "Graph"):
        nodes = _igraph_nodes(source)
    else:
        return None
    return dict(zip(_names(nodes), nodes, strict=True))


def listed(source: Any) -> Any:
    """A view of a NetworkX graph's edges as a graph, and any other iterable of pairs as a list."""
    if (
        type(source).__module__ == "networkx.classes.reportviews"
        and "Edge" in type(source).__name__
    ):
        rows = list(source)
        if all(len(row) == 2 or isinstance(row[-1], dict) or _is_keyed(source) for row in rows):
            graph = sys.modules["networkx"].MultiDiGraph()
            graph.add_edges_from((*r[:2], r[-1] if isinstance(r[-1], dict) else {}) for r in rows)
            return graph
        return rows
    return (
        list(source)
        if isinstance(source, Iterator | Set | ValuesView | deque) and not _is_table(source)
        else source
    )


def _is_keyed(view: Any) -> bool:
    """A multigraph's `G.edges` gives each edge's key after its ends."""
    return type(view).__name__.endswith("MultiEdgeView")


def _is_table(source: Any) -> bool:
    return hasattr(type(source), "__arrow_c_stream__")


def _names(nodes: Sequence[Hashable]) -> list[Any]:
    """Integers if all the nodes are, and otherwise their text, which is the same on every run."""
    if all(isinstance(node, Integral) and -(2**63) <= int(node) < 2**63 for node in nodes):
        names: list[Any] = [int(cast(Integral, node)) for node in nodes]
    else:
        names = [
            _ADDRESS.sub(f" #{at}", _text(node)) if not isinstance(node, str) else node
            for at, node in enumerate(nodes)
        ]
    if len(set(names)) == len(names):
        return names
    if len(set(nodes)) < len(nodes):
        twice = next(node for node, count in Counter(nodes).items() if count > 1)
        raise InputError(f"two nodes have the same name, {twice!r:.80}")
    # Text keeps its spelling, and a node that merely prints alike gives way.
    taken = {node for node in nodes if isinstance(node, str)}
    for at, node in enumerate(nodes):
        while not isinstance(node, str) and names[at] in taken:
            names[at] += f" ({type(node).__name__} #{at})"
        taken.add(names[at])
    return names


def _text(node: Any, show: Callable[[Any], str] = str) -> str:
    """A set prints in the order of its hashes, which differ between processes."""
    if isinstance(node, frozenset) and node:
        return f"frozenset({{{', '.join(sorted(_text(item, repr) for item in node))}}})"
    if type(node) is tuple and len(node) > 1:
        return f"({', '.join(_text(item, repr) for item in node)})"
    return show(node)


def _igraph_nodes(graph: Any) -> list[Hashable]:
    return graph.vs["name"] if "name" in graph.vs.attributes() else list(range(graph.vcount()))


def _networkx(graph: Any, origin: str, options: ReadOptions) -> Edges:
    numbers = {node: number for number, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = [(numbers[source], numbers[target]) for source, target, _ in edges]
    weights = [data.get(options.weight_column or "weight") for *_, data in edges]
    return _of_graph(list(graph), ends, weights, origin, options)


def _igraph(graph: Any, origin: str, options: ReadOptions) -> Edges:
    name = options.weight_column or "weight"
    weights = graph.es[name] if name in graph.es.attributes() else []
    return _of_graph(_igraph_nodes(graph), graph.get_edgelist(), weights, origin, options)


def _of_graph(
    nodes: list[Hashable], ends: list[Any], weights: list[Any], origin: str, options: ReadOptions
) -> Edges:
    _refuse_end_columns(origin, options)
    if not ends:
        return Edges()
    names = name_column(np.fromiter(_names(nodes), object, len(nodes)))
    columns = [names.take(pa.array(end)) for end in np.array(ends).T]
    weighted = any(weight is not None for weight in weights)
    if options.weight_column is not None:
        if not weighted:
            raise InputError(f"{origin} has no edge attribute {options.weight_column!r}")
        given = (1 if weight is None else weight for weight in weights)
        columns.append(weight_column(np.fromiter(given, object, len(weights))))
    edges = read_columns(origin, [columns], options)
    linked = set(np.ravel(ends).tolist())
    lone = (str(name) for at, name in enumerate(names.to_pylist()) if at not in linked)
    edges = replace(edges, edgeless=edges.edgeless.union(lone))
    if options.weight_column is not None and (missing := sum(w is None for w in weights)):
        edges = edges.noting(f"{missing:,} edges have no {options.weight_column!r}, and count as 1")
    ignored = weighted and options.weight_column is None
    return (
        edges.noting("ignored the edges' weights; weight_column='weight' reads them")
        if ignored
        else edges
    )


def _sparse(matrix: Any, origin: str, options: ReadOptions) -> Edges:
    """An adjacency matrix. Names are the indices, from 0."""
    _refuse_end_columns(origin, options)
    square = matrix.ndim == 2 and (matrix.shape[0] == matrix.shape[1] or options.bipartite)
    if not square or matrix.dtype.kind == "c":
        raise InputError(f"{origin} must be square and real, not {matrix.dtype} of {matrix.shape}")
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
        edges = replace(edges, numbered=range(0), edgeless=sided(down, across, True))
    if options.weight_column is None and (entries.data != 1).any():
        return edges.noting("ignored the matrix's values; weight_column='weight' reads them")
    return edges


def _pandas(frame: Any, origin: str, options: ReadOptions) -> Edges:
    size, numbered = frame.shape[1], list(frame.columns) == list(range(frame.shape[1]))
    if size > (3 if numbered else 1) and frame.index.equals(frame.columns):
        return read_square(origin, frame.to_numpy(), _names(list(frame.columns)), options)
    names, peek = list(map(str, frame.columns)), lambda: frame.head(PEEKED).to_numpy(object)
    chosen, outline = choose_columns(origin, size, names, options, peek=peek)
    columns = [_ids(frame.iloc[:, at]) for at in chosen[:2]]
    if chosen.weight is not None:
        columns.append(weight_column(_values(frame.iloc[:, chosen.weight])))
    return merge([outline, read_columns(origin, [columns], options)])


def _ids(series: Any) -> pa.Array:
    """Columns whose type says what they hold keep it."""
    if series.dtype.kind in "iuM" or hasattr(series.dtype, "pyarrow_dtype"):
        column = pa.array(series)
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return name_column(_values(series))


def _values(series: Any) -> np.ndarray:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return series.to_numpy()
    values = series.astype(object).to_numpy(copy=True)
    values[series.isna().to_numpy()] = None
    return values


def _arrow(table: Any, origin: str, options: ReadOptions) -> Edges:
    wide = {}
    if _is(table, "polars", "DataFrame"):  # whose 128-bit integers Arrow cannot take
        kinds = {"Int128": INT128, "UInt128": UINT128}
        wide = {name: kinds[str(kind)] for name, kind in table.schema.items() if str(kind) in kinds}
        table = table.cast(dict.fromkeys(wide, str))
    try:
        stream = pa.RecordBatchReader.from_stream(table)
    except pa.ArrowException as error:
        raise InputError(f"{origin} is no table of columns: {error}") from None
    names, first = stream.schema.names, list(islice(stream, 1))
    peek = partial(first_rows, first)
    chosen, outline = choose_columns(origin, len(names), names, options, peek=peek)
    batches = (
        [
            batch[at].cast(wide[names[at]]) if names[at] in wide else batch[at]
            for at in chosen
            if at is not None
        ]
        for batch in chain(first, stream)
    )
    return merge([outline, read_columns(origin, batches, options)])


def _refuse_end_columns(origin: str, options: ReadOptions) -> None:
    if options.source_column is not None or options.target_column is not None:
        raise InputError(f"{origin} has no columns for --source-column or --target-column to name")
