"""Delimited edge lists: `sniff` works out a file's dialect, and `parse` turns its rows to edges."""

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.inputs.delimited.count_line import settle_count_line
from lbh_spark.inputs.delimited.dialect import Dialect, Survey
from lbh_spark.inputs.delimited.on_driver import read_on_driver
from lbh_spark.inputs.delimited.on_spark import read_on_spark
from lbh_spark.inputs.delimited.sniff import sniff
from lbh_spark.inputs.distributed import read_or_explain, spark_path
from lbh_spark.inputs.edges import Edges, merge
from lbh_spark.inputs.files import File

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_MOST_NOTES = 10  # a folder of a thousand parts would otherwise have a thousand
_LARGE_GZIP = 4 << 20  # bytes: about a million edges


def read_edge_lists(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    alone = len(files) == 1
    surveys = {file: survey for file in files if (survey := sniff(file, options, alone))}
    _check_columns_agree(surveys)

    notes = list(dict.fromkeys(note for survey in surveys.values() for note in survey.notes))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more notes on the other files"]
    parts = [Edges(notes=tuple(notes), two_sided=any(s.two_sided for s in surveys.values()))]
    by_dialect: dict[Dialect, dict[File, str]] = {}
    for file, survey in surveys.items():
        if survey.splittable and (path := spark_path(file, spark)):
            by_dialect.setdefault(survey.dialect, {})[file] = path
        else:
            parts.append(read_on_driver(survey.dialect, file))
    for dialect, paths in by_dialect.items():
        on_spark = partial(
            read_on_spark, spark, dialect, list(paths.values()), _size_if_unsplit(paths)
        )
        parts.append(read_or_explain(list(paths), on_spark, partial(read_on_driver, dialect)))

    edges = merge(parts)
    for file, survey in surveys.items():
        if survey.count_line:
            edges = settle_count_line(file.path, survey.count_line, survey.dialect, edges)
    return edges


def _size_if_unsplit(files: Collection[File]) -> int:
    """About how many array entries they make, if one is too large to leave in one task."""
    unsplit = any(file.compression == ".gz" and file.size > _LARGE_GZIP for file in files)
    return sum(file.size for file in files) if unsplit else 0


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
