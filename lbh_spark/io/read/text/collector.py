"""A collector of the nodes and edges that a parser finds, one at a time."""

import math
from array import array
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from lbh_spark.config.declare import flag_of
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.doubts import is_negative, note_negatives
from lbh_spark.io.read.rows.edges import DRAWING, Edges
from lbh_spark.io.read.rows.numbers import explain_bad_weight, is_number
from lbh_spark.io.read.rows.weights import invert_distances
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.runtime.arrow import to_string_array

# `--weight-column 3` or `weight` means the format's usual weight, whatever the file calls it.
_USUAL_WEIGHTS = ("weight", "value")
_EDGE_LIST_OPTIONS = ("delimiter", "header", "skip_lines", "comments")


def refuse_edge_list_flags(path: str, kind: str, options: ReadOptions, columns: bool) -> None:
    """Raise if an edge list's flag is given. With `columns`, the two ends may still be chosen."""
    for name in _EDGE_LIST_OPTIONS + (() if columns else ("source_column", "target_column")):
        if getattr(options, name):
            raise InputError(f"{path} is {kind}, and {flag_of(name)} is for edge lists")


class Collector:
    def __init__(self, text: Text, options: ReadOptions, place: str = "line") -> None:
        """`place` is what the numbers that come with the nodes and edges count."""
        self._text, self._options, self._place = text, options, place
        self._numbers: dict[str, int] = {}
        self._labels: dict[str, str | None] = {}
        self._ends, self._weights = array("i"), array("d")
        self._attributes: dict[str, None] = {}
        self._records: dict[str, Mapping[str, str]] = {}
        self._bad_lines = self._negative = 0
        self._names: set[str] = set()

    def add_names(self, *names: str) -> None:
        """Record nodes that need not have an edge."""
        self._names.update(names)

    def add_node(
        self,
        line: int,
        name: str | None,
        label: str | None,
        attributes: Mapping[str, str] | None = None,
    ) -> None:
        if not name or name in self._labels:
            problem = f"node {name!r:.80} is declared twice" if name else "a node has no id"
            raise self._text.error(line, problem, self._place)
        if label and not _is_valid_text(label):
            raise self._text.error(line, _UNDECODED, self._place)
        self._labels[name] = label
        if attributes:
            self._records[name] = attributes

    def add_edge(
        self,
        line: int,
        source: str | None,
        target: str | None,
        attributes: Mapping[str, str],
        default: str | None = None,
    ) -> None:
        """Record an edge. `default` is the weight that the format implies if none is stated."""
        if not source or not target:
            return self.reject(line, "an edge needs a source and a target")
        if not _is_valid_text(source + target):
            return self.reject(line, _UNDECODED)
        if self._options.weight_column is not None:
            weight = _find_weight(attributes, self._options.weight_column)
            if weight is None and self._options.weight_column.lower() in ("3", "weight"):
                weight = default
            if weight is None:
                present = ", ".join(f"{name!r:.40}" for name in list(attributes)[:20]) or "none"
                wanted = f"--weight-column {self._options.weight_column!r}"
                return self.reject(line, f"the edge has no {wanted}; its attributes are {present}")
            number = float(weight) if is_number(weight) else math.nan
            if self._options.distances:
                number = float(invert_distances(np.array(number)))
            if not math.isfinite(number):
                return self.reject(line, explain_bad_weight(f"{weight!r:.40}"))
            self._weights.append(number)
        elif attributes:
            self._negative += is_negative(_find_weight(attributes, "weight"))
            if len(self._attributes) < 20:
                self._attributes.update(dict.fromkeys(attributes))
        for name in (source, target):
            self._ends.append(self._numbers.setdefault(name, len(self._numbers)))

    def reject(self, line: int, problem: str) -> None:
        if not self._options.skip_bad_lines:
            # If not even one edge could be read, the format is the likelier trouble.
            advice = "; --skip-bad-lines leaves such edges out" if self._ends else ""
            raise self._text.error(line, problem + advice, self._place)
        self._bad_lines += 1

    def to_edges(self, *, by_label: bool) -> Edges:
        """Return the edges. With `by_label`, labels become names if each node has a unique one."""
        names, notes = list(self._numbers), list(self._text.notes)
        declared = self._names | set(self._labels)
        labels = [self._labels.get(name) or "" for name in names]
        if by_label and all(labels) and len(set(labels)) == len(labels):
            names = labels
            uses = Counter(self._labels.values())
            # A node without a link may lack a label of its own, and is still another node.
            declared = {
                label if label and uses[label] == 1 else f"{label or ''}#{name}"
                for name, label in ((name, self._labels.get(name)) for name in declared)
                if name not in self._numbers
            }
        elif by_label and any(labels):
            notes.append(
                f"{self._text.file.path}: labels repeat or are missing, so ids are the names"
            )
        if self._attributes:
            listed = ", ".join(f"{name!r:.40}" for name in self._attributes)
            notes.append(f"ignored edge attributes {listed}; --weight-column reads weights")
            notes += note_negatives(self._negative, len(self._ends) // 2, "the weight")
        return Edges(
            np.array(self._ends, np.int32).reshape(-1, 2),
            to_string_array(names),
            None if self._options.weight_column is None else np.array(self._weights),
            bad_lines=self._bad_lines,
            edgeless=frozenset(declared - set(names)),
            notes=tuple(notes),
            attributes=self._tabulate_nodes(names),
        ).keep_positive()

    def _tabulate_nodes(self, names: list[str]) -> pa.Table | None:
        """Return the linked nodes' attributes, less any that only repeats their names."""
        records = [self._records.get(name, {}) for name in self._numbers] if self._records else []
        columns = {
            key: [record.get(key, "").encode(errors="replace").decode() for record in records]
            for key in dict.fromkeys(key for record in records for key in record)
            if key and key not in DRAWING
        }
        columns = {key: values for key, values in columns.items() if values != names}
        if not columns:
            return None
        return pa.table(list(map(to_string_array, (names, *columns.values()))), ["", *columns])


_UNDECODED = "a name is not valid text; if the file's encoding is the cause, give --encoding"


def _is_valid_text(name: str) -> bool:
    if not name.isascii() and any("\ud800" <= char <= "\udfff" for char in name):
        return False
    return "\0" not in name


def _find_weight(attributes: Mapping[str, str], wanted: str) -> str | None:
    if wanted in attributes:
        return attributes[wanted].strip()
    lowered = {name.lower(): value.strip() for name, value in attributes.items()}
    names = _USUAL_WEIGHTS if wanted.lower() in ("3", "weight") else (wanted.lower(),)
    return next((lowered[name] for name in names if name in lowered), None)
