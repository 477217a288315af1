"""Delimited edge lists: `sniff` works out a file's dialect, and `parse` turns its rows to edges."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.inputs.delimited.count_line import settle_count_line
from lbh_spark.inputs.delimited.dialect import Dialect, Survey
from lbh_spark.inputs.delimited.on_disk import LEAST, read_spans
from lbh_spark.inputs.delimited.on_driver import read_on_driver
from lbh_spark.inputs.delimited.on_spark import read_on_spark
from lbh_spark.inputs.delimited.sniff import sniff
from lbh_spark.inputs.distributed import read_or_explain, spark_paths
from lbh_spark.inputs.files import File
from lbh_spark.rows.edges import Edges, merge
from lbh_spark.rows.parcels import keeps_rows, streamed

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_MOST_NOTES = 10  # a folder of a thousand parts would otherwise have a thousand
_LARGE_GZIP = 4 << 20  # bytes: about a million edges


def read_edge_lists(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    alone = len(files) == 1
    surveys = {file: survey for file in files if (survey := sniff(file, options, alone))}
    _check_columns_agree(surveys)

    outline = merge([survey.outline for survey in surveys.values()])
    notes = list(outline.notes)
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more notes on the other files"]
    parts = [replace(outline, notes=tuple(notes))]
    total = sum(file.size for file in files)
    split = [file for file in surveys if surveys[file].splittable and not _is_bulk(file, total)]
    visible, groups = spark_paths(split, spark), dict[tuple[Dialect, bool], list[File]]()
    for file in visible:
        in_spans = keeps_rows() and file.is_local and not file.compression and file.size >= LEAST
        groups.setdefault((surveys[file].dialect, in_spans), []).append(file)
    others = (file for file in surveys if file not in visible)
    parts.append(streamed(read_on_driver(surveys[file].dialect, file) for file in others))
    for (dialect, in_spans), own in groups.items():
        as_lines = partial(read_on_spark, spark, dialect, [visible[file] for file in own])
        on_spark = partial(read_spans, dialect, own) if in_spans else as_lines
        parts.append(read_or_explain(own, on_spark, partial(read_on_driver, dialect)))

    edges = merge(parts)
    for file, survey in surveys.items():
        if survey.count_line:
            edges = settle_count_line(file.path, survey.count_line, survey.dialect, edges)
    return edges


def _is_bulk(file: File, total: int) -> bool:
    """A gzip file is one task's to read. The driver is faster, and deals out what it has read."""
    return file.compression == ".gz" and file.size > max(_LARGE_GZIP, total / 8)


def _check_columns_agree(surveys: dict[File, Survey]) -> None:
    """A file cut into parts has its header in the first only, and the others must not stray."""
    ends = {
        bool(survey.dialect.header): (file.path, {*survey.dialect.columns[:2]})
        for file, survey in surveys.items()
    }
    if len(ends) == 2 and ends[True][1] != ends[False][1]:
        raise InputError(
            f"{ends[False][0]} has no header, and that of {ends[True][0]} points to other columns "
            "than the first two; give --source-column and --target-column as numbers"
        )
