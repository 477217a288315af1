"""Saying how a file is understood."""

from lbh_spark.config.reading import ReadOptions
from lbh_spark.inputs.delimited.sniff import sniff
from lbh_spark.inputs.files import File
from lbh_spark.inputs.formats import EDGE_LIST, format_of

_COMPRESSIONS = {"": "", ".gz": ", gzip", ".bz2": ", bzip2", ".xz": ", xz", ".zst": ", Zstandard"}


def described(file: File, options: ReadOptions, alone: bool) -> dict[str, str]:
    kind = format_of(file, options)
    facts = {"format": kind + _COMPRESSIONS[file.compression]}
    if kind == EDGE_LIST and (survey := sniff(file, options, alone)):
        dialect = survey.dialect
        (source, target), weight = sorted(dialect.columns[:2]), dialect.columns.weight
        facts |= {
            "encoding": dialect.encoding or "ASCII so far, then as found",
            "delimiter": dialect.syntax.delimiter_name,
            "header": ", ".join(map(repr, dialect.header)) or "none",
            "columns": f"{source + 1} and {target + 1} of {dialect.width}"
            + ("" if weight is None else f", weights from {weight + 1}"),
        }
    return facts
