"""The columns of a table of nodes, each as text, lists of text or numbers, with a row a node."""

import numpy as np
import pyarrow as pa
from pyarrow import compute

from lbh_spark.config.nodes import NodeOptions
from lbh_spark.graph.ids import TEXT, id_type_of, spell_ids
from lbh_spark.interpretation.attributes import encode_values, spread_rows
from lbh_spark.io.read.columns import find_column
from lbh_spark.io.read.headings import fold_name
from lbh_spark.runtime.arrow import null_mask, to_arrow, to_numpy, to_string_array, with_nulls
from lbh_spark.runtime.kernels.arrays import count_labels, offsets_of

_NAME_HEADINGS = ("name", "title", "label")
_SAMPLE = 10_000  # rows that tell whether names repeat
# A leading zero or plus marks a code, such as a postcode or a telephone number.
_NUMBER = r"^-?((0|[1-9][0-9]{0,14})(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_MISSING_NUMBERS = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None", r"\N", "?")
_LISTS = pa.large_list(pa.field("element", TEXT))


def name_columns(titles: list[str]) -> list[str]:
    """Make the titles distinct from each other and from `node`, in any case, as Spark needs."""
    taken, distinct = {"node"}, []
    for title in titles:
        title = title or "unnamed"
        while title.lower() in taken:
            title += "_"
        taken.add(title.lower())
        distinct.append(title)
    return distinct


def choose_name_column(table: pa.Table, options: NodeOptions) -> str | None:
    """Return the one asked for, else one that is called like names and seldom repeats."""
    titles = table.column_names
    if (asked := options.name_column) is not None:
        # Numbers would count without the ids' column, so they are taken for titles only.
        return titles[find_column("the table", 0, titles, asked, "--name-column")]
    for heading in _NAME_HEADINGS:
        for title, column in zip(titles, table.columns, strict=True):
            if fold_name(title) != heading or id_type_of(column.type) != TEXT:
                continue
            sample = column[:_SAMPLE].drop_null()
            if 2 * len(sample.unique()) > len(sample):
                return title
    return None


def tidy_column(
    column: pa.Array, groups: np.ndarray, typed: bool, is_name: bool
) -> pa.Array | None:
    """Join the rows of each group, which is a node. None if the column's type is of no use."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind, count = column.type, count_labels(groups)
    listed = pa.types.is_list(kind) or pa.types.is_large_list(kind)
    numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    text = _spell_values(column.flatten() if listed else column, numeric)
    if text is None or column.null_count == len(column) or (listed and is_name):
        return None
    if is_name:
        known = ~null_mask(text)
        return spread_rows(text.drop_null(), groups[known], count)
    if listed:
        lengths = to_numpy(compute.list_value_length(column), np.int64) * ~null_mask(column)
        return _collect_values(text, groups.repeat(lengths), count)
    numbers = column if numeric else None if typed else _parse_numbers(text)
    if numbers is not None:
        return _average_numbers(numbers, groups, count)
    return _collect_values(*_split_lists(text, groups), count)


def _spell_values(column: pa.Array, numeric: bool) -> pa.Array | None:
    """Return the values as text, with null for an empty one."""
    if pa.types.is_boolean(column.type) or numeric:
        return column.cast(TEXT)
    if id_type_of(column.type) is None:
        return None
    text = spell_ids(column)
    return with_nulls(
        text, null_mask(text) | (to_numpy(compute.binary_length(text), np.int64) == 0)
    )


def _parse_numbers(text: pa.Array) -> pa.Array | None:
    """Return the numbers that the text spells, or None if any is something else."""
    missing = compute.is_in(text, value_set=to_string_array(_MISSING_NUMBERS))
    text = with_nulls(text, null_mask(text) | to_numpy(missing, np.uint8).astype(bool))
    matching = compute.match_substring_regex(text, _NUMBER)
    return text.cast(pa.float64()) if matching.true_count and not matching.false_count else None


def find_stray_text(column: pa.Array) -> str | None:
    """Return a value that keeps a column of text, nearly all of it numbers, from being averaged."""
    if column.type != TEXT:
        return None
    sample = column[:_SAMPLE].drop_null()
    others = sample.filter(compute.invert(compute.match_substring_regex(sample, "^[-+.0-9]+$")))
    return others[0].as_py() if 0 < len(others) <= len(sample) / 10 else None


def _average_numbers(numbers: pa.Array, groups: np.ndarray, count: int) -> pa.Array:
    values = to_numpy(numbers, np.float64)
    known = ~null_mask(numbers) & np.isfinite(values)
    counts = np.bincount(groups[known], minlength=count)
    means = np.bincount(groups[known], values[known], count) / np.maximum(counts, 1)
    if pa.types.is_signed_integer(numbers.type) and counts.max() <= 1:  # keeps every digit
        return spread_rows(numbers.drop_null().cast(pa.int64()), groups[known], count)
    whole = ((means == means.round()) & (np.abs(means) < 2**53)).all()
    return with_nulls(to_arrow(means.astype(np.int64) if whole else means), counts == 0)


def _split_lists(text: pa.Array, groups: np.ndarray) -> tuple[pa.Array, np.ndarray]:
    """Split values such as `Comedy|Drama`, if that leaves fewer distinct ones."""
    distinct = text.unique().drop_null()
    items = compute.split_pattern_regex(distinct, r"\s*[|;]\s*").flatten().unique()
    if len(items) >= len(distinct):
        return text, groups
    lists = compute.split_pattern_regex(text, r"\s*[|;]\s*")
    rows = to_numpy(compute.list_parent_indices(lists), np.int64)
    return _spell_values(lists.flatten(), numeric=False), groups[rows]


def _collect_values(text: pa.Array, groups: np.ndarray, count: int) -> pa.Array | None:
    texts, holders = encode_values(text, groups, count)
    values = texts.take(to_arrow(holders.communities))
    if len(values) == 0:
        return None
    if holders.counts.max() == 1:
        return spread_rows(values, holders.nodes, count)
    return pa.LargeListArray.from_arrays(to_arrow(offsets_of(holders.counts)), values, type=_LISTS)
