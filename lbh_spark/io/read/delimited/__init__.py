"""Delimited edge lists: `sniff` finds a file's dialect, and `parse` turns rows into edges."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited.count_line import settle_count_line
from lbh_spark.io.read.delimited.dialect import Dialect, FileProfile
from lbh_spark.io.read.delimited.on_disk import MIN_SPAN, read_spans
from lbh_spark.io.read.delimited.on_driver import read_on_driver
from lbh_spark.io.read.delimited.on_spark import read_on_spark
from lbh_spark.io.read.delimited.sniff import sniff
from lbh_spark.io.read.distributed import find_spark_paths, read_or_explain
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.batches import is_keeping_rows, merge_stream
from lbh_spark.io.read.rows.edges import Edges, merge

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_MOST_NOTES = 10  # a folder of a thousand parts would otherwise have a thousand
_LARGE_GZIP = 4 << 20  # bytes: about a million edges


def read_edge_lists(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    alone = len(files) == 1
    profiles = {file: profile for file in files if (profile := sniff(file, options, alone))}
    _check_columns_agree(profiles)

    metadata = merge([profile.metadata for profile in profiles.values()])
    notes = list(metadata.notes)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more notes on the other files"]
    parts = [replace(metadata, notes=tuple(notes))]
    total = sum(file.size for file in files)
    split = [f for f in profiles if profiles[f].splittable and not _is_large_gzip(f, total)]
    visible, groups = find_spark_paths(split, spark), dict[tuple[Dialect, bool], list[File]]()
    for file in visible:
        seekable = file.is_local and not file.compression
        in_spans = is_keeping_rows() and seekable and file.size >= MIN_SPAN
        groups.setdefault((profiles[file].dialect, in_spans), []).append(file)
    others = (file for file in profiles if file not in visible)
    parts.append(merge_stream(read_on_driver(profiles[file].dialect, file) for file in others))
    for (dialect, in_spans), group in groups.items():
        as_lines = partial(read_on_spark, spark, dialect, [visible[file] for file in group])
        on_spark = partial(read_spans, dialect, group) if in_spans else as_lines
        parts.append(read_or_explain(group, on_spark, partial(read_on_driver, dialect)))

    edges = merge(parts)
    for file, profile in profiles.items():
        if profile.count_line:
            edges = settle_count_line(file.path, profile.count_line, profile.dialect, edges)
    return edges


def _is_large_gzip(file: File, total: int) -> bool:
    """Whether the driver reads and scatters it faster than the single task that gzip allows."""
    return file.compression == ".gz" and file.size > max(_LARGE_GZIP, total / 8)


def _check_columns_agree(profiles: dict[File, FileProfile]) -> None:
    """Raise if files with and without a header, as parts of one file are, differ in columns."""
    ends = {
        bool(profile.dialect.header): (file.path, {*profile.dialect.columns[:2]})
        for file, profile in profiles.items()
    }
    if len(ends) == 2 and ends[True][1] != ends[False][1]:
        raise InputError(
            f"{ends[False][0]} has no header, and that of {ends[True][0]} points to other columns "
            "than the first two; give --source-column and --target-column as numbers"
        )
