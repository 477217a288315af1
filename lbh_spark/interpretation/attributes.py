"""What the user knows of the nodes, as arrays by node number."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.ids import find_names, with_names
from lbh_spark.runtime.arrow import null_mask, to_arrow, to_numpy
from lbh_spark.runtime.kernels.arrays import segment_ids


class Categories(NamedTuple):
    """A column whose values are counted. A node may have several."""

    column: str
    texts: pa.Array  # large_string: each value, in ascending order
    holders: Cover  # "community" v is the nodes that have value v
    numeric: bool = False  # whole numbers, which may or may not be codes


class Quantities(NamedTuple):
    """A column whose values are averaged."""

    column: str
    values: np.ndarray  # float64 (nodes,); NaN where unknown


class Attributes(NamedTuple):
    names: pa.Array | None = None  # large_string (nodes,): what people see; null where unknown
    categories: tuple[Categories, ...] = ()
    quantities: tuple[Quantities, ...] = ()

    @classmethod
    def of(
        cls, table: pa.Table, nodes: np.ndarray, node_count: int, name_column: str | None
    ) -> "Attributes":
        """Encode a result's `nodes` table, whose row i is about node `nodes[i]`."""
        names, categories, quantities = None, [], []
        for title in table.column_names[1:]:
            column = table[title].combine_chunks()
            if title == name_column:
                names = spread_rows(column, nodes, node_count)
                continue
            numeric = column.type in (pa.int64(), pa.float64())
            if numeric:
                values = np.full(node_count, np.nan)
                values[nodes] = np.where(null_mask(column), np.nan, to_numpy(column, np.float64))
                quantities.append(Quantities(title, values))
            if column.type != pa.float64():
                texts, holders = encode_values(column, nodes, node_count)
                categories.append(Categories(title, texts, holders, numeric))
        return cls(names, tuple(categories), tuple(quantities))

    @classmethod
    def of_result(
        cls, tables: Mapping[str, pa.Table], names: pa.Array, name_column: str | None
    ) -> "Attributes":
        if "nodes" not in tables:
            return cls()
        nodes = find_names(with_names(tables["nodes"])["node"].combine_chunks(), names)
        return cls.of(tables["nodes"], nodes, len(names), name_column)

    @property
    def titles(self) -> list[str]:
        """Those of the categories, and then of the quantities."""
        return [own.column for own in self.categories] + [own.column for own in self.quantities]

    def spell_value(self, column: int, value: int) -> str:
        return self.categories[column].texts[value].as_py()

    def show_names(self, ids: pa.Array, nodes: np.ndarray) -> list[str]:
        """Return the name of each of the nodes, or else its entry of `ids` as text."""
        rows = to_arrow(nodes)
        fallbacks = list(map(str, ids.take(rows).to_pylist()))
        if self.names is None:
            return fallbacks
        names = self.names.take(rows).to_pylist()
        return [name or fallback for name, fallback in zip(names, fallbacks, strict=True)]


def spread_rows(column: pa.Array, nodes: np.ndarray, node_count: int) -> pa.Array:
    """Return an entry for each node: that of its first row, or null if it has none."""
    rows = np.full(node_count, len(column))
    rows[nodes[::-1]] = np.arange(len(column))[::-1]
    return pa.concat_arrays([column, pa.nulls(1, column.type)]).take(to_arrow(rows))


def encode_values(column: pa.Array, nodes: np.ndarray, node_count: int) -> tuple[pa.Array, Cover]:
    """Return a column's distinct values as sorted text, and which of them each node has."""
    from pyarrow import compute

    if pa.types.is_large_list(column.type):
        nodes = nodes[segment_ids(to_numpy(column.offsets, np.int64))]
        column = column.flatten()
    distinct = compute.unique(column).drop_null()
    distinct = distinct.take(compute.sort_indices(distinct))
    codes = compute.index_in(column, value_set=distinct)
    known = ~null_mask(codes)
    holders = Cover.from_pairs(node_count, nodes[known], to_numpy(codes, np.int32)[known])
    return distinct.cast(pa.large_string()), holders
