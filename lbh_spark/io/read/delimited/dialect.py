"""How an edge list is written."""

from typing import NamedTuple

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.columns import Columns
from lbh_spark.io.read.rows.edges import Edges

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "bar": "|", "space": " "}


class Syntax(NamedTuple):
    """How text splits into rows and fields."""

    delimiter: str  # a space stands for any run of spaces and tabs
    quote: str  # empty for none
    comments: str
    skip_lines: int

    @classmethod
    def candidates(cls, options: ReadOptions) -> list["Syntax"]:
        """Return one Syntax for each delimiter that the options allow."""
        quote = "" if options.quote == "none" else options.quote
        comments = {None: "#%", "none": ""}.get(options.comments, options.comments or "")
        delimiters = list(DELIMITERS.values())
        if options.delimiter is not None:
            delimiter = {**DELIMITERS, "\\t": "\t"}.get(options.delimiter, options.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in "\r\n\0" + quote:
                raise InputError(
                    f"--delimiter must be {', '.join(DELIMITERS)} or one ASCII character other "
                    f"than the quote, not {options.delimiter!r}"
                )
            delimiters = [delimiter]
        if len(quote) > 1 or not quote.isascii() or quote.isspace():
            raise InputError(f"--quote must be one ASCII character or none, not {quote!r}")
        if not comments.isascii():
            raise InputError(f"--comments must be ASCII characters or none, not {comments!r}")
        return [cls(delimiter, quote, comments, options.skip_lines) for delimiter in delimiters]

    @property
    def delimiter_name(self) -> str:
        names = {delimiter: name for name, delimiter in DELIMITERS.items()}
        return names.get(self.delimiter, repr(self.delimiter))


class Dialect(NamedTuple):
    """All that parsing needs. Files with equal dialects are read by one Spark job."""

    syntax: Syntax  # its skip_lines covers the titles and the header
    encoding: str | None  # None while only ASCII has been seen
    width: int
    columns: Columns
    header: tuple[str, ...]  # what the header calls the two ends, to catch its repeats
    comment_like_name: str  # matches a first field that may be a name, not a comment; or empty
    skip_bad_lines: bool
    distances: bool
    decimal_commas: bool  # a comma is the decimal point even in a weight such as 1,500


class Row(NamedTuple):
    line: int  # from 1
    last_line: int
    fields: list[str]  # empty if the row cannot be split

    @property
    def filled(self) -> list[str]:
        return [field for field in self.fields if field]


class FileProfile(NamedTuple):
    """What the start of a file shows."""

    dialect: Dialect
    splittable: bool  # whether its bytes can be cut at any line end
    count_line: Row | None  # a first row, held back, that may count the nodes and edges
    metadata: Edges  # no rows, but all else that is known of them
