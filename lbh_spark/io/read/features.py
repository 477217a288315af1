"""Telling a matrix of features, with a row for each sample, from a table of edges."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.headings import find_end_pairs

FEATURES_ADVICE = (
    "If its rows are samples and its columns are features, lbh_spark.sklearn.LinkBlackHole "
    "clusters them"
)
_FEWEST_ROWS, _WIDE = 10, 8


def refuse_features(
    origin: str, names: Sequence[str] | None, rows: Sequence[Sequence[Any]], options: ReadOptions
) -> None:
    """Raise if the first rows are all numbers, and no two columns look like the ends of edges.

    Ends are whole numbers. In a wide table they also have more values than it has columns.
    """
    chosen = options.source_column or options.target_column or options.weight_column
    if chosen or len(rows) < _FEWEST_ROWS or (names and len(find_end_pairs(names)) == 1):
        return
    if not all(isinstance(cell, Real) for row in rows for cell in row):
        return
    columns = zip(*rows, strict=True)
    whole = [own for own in columns if 2 * sum(cell % 1 != 0 for cell in own) <= len(own)]
    nodes, width = {cell for column in whole[:2] for cell in column}, len(rows[0])
    if width > 1 and (len(whole) < 2 or (width >= _WIDE and len(nodes) < width)):
        raise InputError(
            f"{origin} does not look like edges: its {width} columns are all numbers, and no two "
            f"are like ids. {FEATURES_ADVICE}. Otherwise give --source-column and --target-column"
        )
