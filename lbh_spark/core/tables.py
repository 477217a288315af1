"""Figures of the communities that one region has to do with. It hears nothing of the others."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import label_count, offsets_of, renumber, summed
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel


class Table(NamedTuple):
    communities: np.ndarray  # int32, ascending
    rows: np.ndarray

    def places(self, communities: np.ndarray) -> np.ndarray:
        """The row of each. A *stranger*, which has none, gets the number after the last."""
        return _places(self.communities, communities)

    def of(self, communities: np.ndarray) -> np.ndarray:
        return self.rows[self.places(communities)]


def tables_of(cover: Cover, rows: np.ndarray, bounds: np.ndarray) -> list[Table]:
    """For each run of nodes, the rows of the communities that they are in."""
    held = (distinct(cover.communities[a:b]) for a, b in pairwise(cover.offsets[bounds]))
    return [Table(communities, rows[communities]) for communities in held]


def totalled(shares: Sequence[Table]) -> tuple[np.ndarray, list[Table]]:
    """From each region's share of some sums: all the totals, and each region's table of those."""
    numbers = renumber(np.concatenate([share.communities for share in shares]))
    rows = np.concatenate([share.rows for share in shares])
    totals = summed(numbers, rows, label_count(numbers)).astype(rows.dtype)
    ends = offsets_of(np.array([len(share.communities) for share in shares]))
    own = np.split(totals.take(numbers, axis=0), ends[1:-1])
    return totals.astype(float), list(map(Table, (share.communities for share in shares), own))


def distinct(values: np.ndarray) -> np.ndarray:
    """In ascending order."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])[: len(values)]]


@kernel
def first_come(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`renumber` for labels that are spread wide, and the label that each number stands for."""
    mask, count = _mask(len(labels) // 2), 0
    table, numbers = np.full(mask + 1, -1, np.int32), np.empty(len(labels), np.int32)
    names = np.empty(len(labels), np.int32)
    for item, label in enumerate(labels):
        slot = _slot(label, mask)
        while table[slot] >= 0 and names[table[slot]] != label:
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], names[count], count = count, label, count + 1
        numbers[item] = table[slot]
    return numbers, names[:count]


@kernel
def _mask(keys: int) -> int:
    """For a hash table that so many keys fill to a quarter at most."""
    mask = 15
    while mask < 4 * keys:
        mask = 2 * mask + 1
    return mask


@kernel
def _slot(key: int, mask: int) -> int:
    return (key * 0x9E3779B1 >> 15) & mask


@kernel
def _places(keys: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """By a hash table, since the keys may be spread over all the numbers of a large graph."""
    mask = _mask(len(keys))
    table, places = np.full(mask + 1, len(keys), np.int32), np.empty(len(asked), np.int32)
    for place, key in enumerate(keys):
        slot = _slot(key, mask)
        while table[slot] < len(keys):
            slot = (slot + 1) & mask
        table[slot] = place
    for item, key in enumerate(asked):
        slot = _slot(key, mask)
        while table[slot] < len(keys) and keys[table[slot]] != key:
            slot = (slot + 1) & mask
        places[item] = table[slot]
    return places
