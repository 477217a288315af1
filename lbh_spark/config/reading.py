"""Parameters that say how to read the input."""

from dataclasses import dataclass

from lbh_spark.config.declare import Options, parameter
from lbh_spark.errors import InputError


@dataclass(frozen=True)
class ReadOptions(Options):
    """Input"""

    source_column: str | None = parameter(
        None,
        "column of one end of each edge, by name or number from 1; or several: A,B",
    )
    target_column: str | None = parameter(None, "column of the other end")
    weight_column: str | None = parameter(
        None,
        "column of edge weights, of which the positive count; without it, none are read",
    )
    distances: bool = parameter(
        False, "smaller weights mean closer, as with e-values; 0 is closest"
    )
    count_repeats: bool = parameter(False, "an edge's weight is the number of rows that list it")
    bipartite: bool = parameter(
        False, "the two ends are different kinds of node, even where their ids are equal"
    )
    input_format: str | None = parameter(
        None,
        "how rows of text describe the graph; told from the file unless set",
        choices=("edges", "adjacency-list", "matrix", "triangle", "sif", "metis"),
    )
    delimiter: str | None = parameter(
        None, "what separates columns: tab, space, comma, semicolon, bar or one character"
    )
    header: str | None = parameter(
        None, "whether the first row is a header rather than an edge", choices=("yes", "no")
    )
    skip_lines: int = parameter(0, "lines to pass over at the top of each file", at_least=0)
    comments: str | None = parameter(
        None,
        "characters that start a comment line, or none; without it, the hash and percent signs",
    )
    quote: str = parameter('"', "character that encloses a name, or none")
    encoding: str | None = parameter(None, "text encoding, such as utf-8, utf-16 or cp1251")
    skip_bad_lines: bool = parameter(False, "count lines that are no edge instead of stopping")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count_repeats and (self.distances or self.weight_column):
            other = "--distances" if self.distances else "--weight-column, whose repeats add up"
            raise InputError(f"--count-repeats contradicts {other}")
