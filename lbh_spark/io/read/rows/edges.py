"""Edges as they were read: repeats, self-loops and both directions are still there."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.io.read.rows.weights import Pooling
from lbh_spark.runtime.arrow import to_arrow, to_numpy

# Attributes that say only where a graph editor drew a node, and in which colour.
DRAWING = frozenset(("x", "y", "z", "r", "g", "b", "pos", "viz"))


class RowCounts(NamedTuple):
    """Counts of rows, which can be summed over batches."""

    rows: int
    self_loops: int
    named_in_text: int
    weighted: int


class ScatteredRows(NamedTuple):
    """Rows that stay on the executors."""

    engine: Any
    batches: Any  # blocks, each of them `Edges`
    counts: RowCounts
    digests: frozenset[int]  # of the batches, as they were first read


@dataclass(frozen=True)
class Edges:
    # Integers (rows, 2): the names themselves, or positions in `labels` when there are labels.
    ends: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))
    labels: pa.Array | None = None  # distinct large_string
    weight: np.ndarray | None = None  # float64 (rows,)
    typed_text: bool = False  # the source declares its names to be text, even if they are digits
    bad_lines: int = 0
    zero_weights: int = 0  # rows left out because their weight is 0
    negative_weights: int = 0
    two_sided: bool = False  # a source and a target are different nodes, whatever their names
    edgeless: frozenset[str] = frozenset()  # names in the input, which may have no edge
    numbered: range = range(0)  # nodes that a header declares by their count
    kinds: tuple[tuple[int, pa.DataType], ...] = ()  # each end, 0 or 1, with its column's type
    guessed: bool = False  # the ends were chosen by position, from among more columns
    doubt: str = ""  # why to refuse that guess, if the graph has a few nodes at one end of all
    headings: tuple[str, ...] = ()  # of the two ends' columns
    attributes: pa.Table | None = None  # of a graph file's nodes: names, and columns of text
    pooling: Pooling = Pooling()  # noqa: RUF009
    notes: tuple[str, ...] = ()
    scattered: tuple[ScatteredRows, ...] = ()  # further rows, which `len` does not count

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def total_rows(self) -> int:
        return len(self) + sum(part.counts.rows for part in self.scattered)

    @property
    def left_out(self) -> int:
        return self.bad_lines + self.zero_weights + self.negative_weights

    @property
    def counts(self) -> RowCounts:
        rows, loops = len(self), int((self.ends[:, 0] == self.ends[:, 1]).sum())
        return RowCounts(
            rows, loops, rows * (self.labels is not None), rows * (self.weight is not None)
        )

    def select_rows(self, which: slice | np.ndarray) -> "Edges":
        weight = None if self.weight is None else self.weight[which]
        return Edges(self.ends[which], self.labels, weight)

    def without_rows(self) -> "Edges":
        """Return a copy with no rows. The nodes of self-loops are kept in `edgeless`."""
        edgeless = self.edgeless | self.names_in(self.ends[:, 0] == self.ends[:, 1])
        return replace(self, ends=Edges().ends, labels=None, weight=None, edgeless=edgeless)

    def names_in(self, rows: np.ndarray) -> frozenset[str]:
        ends = to_arrow(np.unique(self.ends[rows]))
        names = ends if self.labels is None else self.labels.take(ends)
        return frozenset(map(str, names.to_pylist()))

    def keep_positive(self) -> "Edges":
        """Drop and count the rows whose weight is 0 or less, which are no edges."""
        if self.weight is None or (kept := self.weight > 0).all():
            return self
        return replace(
            self,
            ends=self.ends[kept],
            weight=self.weight[kept],
            zero_weights=self.zero_weights + int((self.weight == 0).sum()),
            negative_weights=self.negative_weights + int((self.weight < 0).sum()),
            edgeless=self.edgeless | self.names_in(~kept),
        )

    def with_notes(self, *notes: str) -> "Edges":
        return replace(self, notes=(*self.notes, *notes))


def encode_names(names: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Return each name's position among the distinct names, and the distinct names."""
    encoded = names.dictionary_encode()
    return to_numpy(encoded.indices, np.int32), encoded.dictionary


def merge(parts: Sequence[Edges]) -> Edges:
    """Concatenate the parts' rows. If any part has text names, integer names become text too."""
    attributes = [part.attributes for part in parts if part.attributes]
    totals = Edges(
        headings=next((part.headings for part in parts if part.headings), ()),
        attributes=pa.concat_tables(attributes, promote_options="default") if attributes else None,
        bad_lines=sum(part.bad_lines for part in parts),
        zero_weights=sum(part.zero_weights for part in parts),
        negative_weights=sum(part.negative_weights for part in parts),
        doubt=max((part.doubt for part in parts), default=""),
        two_sided=any(part.two_sided for part in parts),
        edgeless=frozenset().union(*(part.edgeless for part in parts)),
        numbered=max((part.numbered for part in parts), key=len, default=range(0)),
        kinds=tuple({str(kind): kind for part in parts for kind in part.kinds}.values()),
        guessed=any(part.guessed for part in parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        scattered=tuple(some for part in parts for some in part.scattered),
        typed_text=any(part.typed_text for part in parts if len(part) or part.scattered),
    )
    parts = [part for part in parts if len(part)]
    if not parts:
        return totals
    if len(parts) == 1:
        ends, labels = parts[0].ends, parts[0].labels
    elif all(part.labels is None for part in parts):
        ends, labels = np.concatenate([part.ends for part in parts]), None
    else:
        ends, labels = _unify_labels(parts)
    weights = [part.weight for part in parts if part.weight is not None]
    weight = np.concatenate(weights) if weights else None
    return replace(totals, ends=ends, labels=labels, weight=weight)


def narrow_ends(edges: Edges) -> Edges:
    """Store the ends as int32, in half the bytes, if they fit."""
    narrow = edges.ends.astype(np.int32)
    return replace(edges, ends=narrow) if np.array_equal(narrow, edges.ends) else edges


def _unify_labels(parts: Sequence[Edges]) -> tuple[np.ndarray, pa.Array]:
    own = [encode_ends(part) for part in parts]
    positions, labels = encode_names(pa.concat_arrays([labels for _, labels in own]))
    starts = np.cumsum([0] + [len(labels) for _, labels in own])
    ends = [positions[start:][ends] for start, (ends, _) in zip(starts, own, strict=False)]
    return np.concatenate(ends), labels


def encode_ends(part: Edges) -> tuple[np.ndarray, pa.Array]:
    """Return the ends as positions in an array of text names, and that array."""
    if part.labels is not None:
        return part.ends, part.labels
    positions, integers = encode_names(to_arrow(part.ends.ravel()))
    return positions.reshape(-1, 2), integers.cast(pa.large_string())
