"""Rows of figures for the communities that matter to one region. It is sent no others."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    distinct,
    offsets_of,
    renumber,
    sum_by_label,
)
from lbh_spark.runtime.kernels.hashing import find_keys


class Table(NamedTuple):
    communities: np.ndarray  # int32, ascending
    rows: np.ndarray

    def find(self, communities: np.ndarray) -> np.ndarray:
        """Return the row of each community. One that is not listed gets the number of rows."""
        return find_keys(self.communities, communities)

    def look_up(self, communities: np.ndarray) -> np.ndarray:
        return self.rows[self.find(communities)]


def split_rows(cover: Cover, rows: np.ndarray, bounds: np.ndarray) -> list[Table]:
    """Make a table for each run of nodes, with the rows of the communities that they are in."""
    held = (distinct(cover.communities[a:b]) for a, b in pairwise(cover.offsets[bounds]))
    return [Table(communities, rows[communities]) for communities in held]


def add_tables(tables: Sequence[Table]) -> tuple[np.ndarray, list[Table]]:
    """Add up rows by community. Return all the sums, and each table with sums for its rows."""
    numbers = renumber(np.concatenate([table.communities for table in tables]))
    rows = np.concatenate([table.rows for table in tables])
    sums = sum_by_label(numbers, rows, count_labels(numbers)).astype(rows.dtype)
    ends = offsets_of(np.array([len(table.communities) for table in tables]))
    own = np.split(sums.take(numbers, axis=0), ends[1:-1])
    return sums.astype(float), list(map(Table, (table.communities for table in tables), own))
