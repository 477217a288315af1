"""How a file's format and dialect were understood, for `lbh inspect`."""

from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read.delimited.sniff import sniff
from lbh_spark.io.read.files import File
from lbh_spark.io.read.formats import EDGE_LIST, detect_format

_COMPRESSIONS = {"": "", ".gz": ", gzip", ".bz2": ", bzip2", ".xz": ", xz", ".zst": ", Zstandard"}


def describe_file(file: File, options: ReadOptions, alone: bool) -> dict[str, str]:
    kind = detect_format(file, options)
    facts = {"format": kind + _COMPRESSIONS[file.compression]}
    if kind == EDGE_LIST and (profile := sniff(file, options, alone)):
        dialect = profile.dialect
        (source, target), weight = sorted(dialect.columns[:2]), dialect.columns.weight
        facts |= {
            "encoding": dialect.encoding or "ASCII so far, then as found",
            "delimiter": dialect.syntax.delimiter_name,
            "header": ", ".join(map(repr, dialect.header)) or "none",
            "columns": f"{source + 1} and {target + 1} of {dialect.width}"
            + ("" if weight is None else f", weights from {weight + 1}"),
        }
    return facts
