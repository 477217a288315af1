"""Hash tables with linear probing, for labels that are spread too wide to index an array."""

import numpy as np

from lbh_spark.runtime.kernels.jit import kernel


@kernel
def table_mask(keys: int) -> int:
    """Return the size, less 1, of a table that so many keys fill to a quarter at most."""
    mask = 15
    while mask + 1 < 4 * keys:
        mask = 2 * mask + 1
    return mask


@kernel
def first_slot(key: int, mask: int) -> int:
    return (key * 0x9E3779B1 >> 15) & mask


@kernel
def factorize(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the labels in order of first appearance. Also return the label of each number."""
    mask, count = table_mask(len(labels) // 2), 0
    table, numbers = np.full(mask + 1, -1, np.int32), np.empty(len(labels), np.int32)
    names = np.empty(len(labels), np.int32)
    for item, label in enumerate(labels):
        slot = first_slot(label, mask)
        while table[slot] >= 0 and names[table[slot]] != label:
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], names[count], count = count, label, count + 1
        numbers[item] = table[slot]
    return numbers, names[:count]


@kernel
def find_keys(keys: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Return where each of `asked` is among the distinct `keys`, or `len(keys)` if it is not."""
    mask = table_mask(len(keys))
    table, places = np.full(mask + 1, len(keys), np.int32), np.empty(len(asked), np.int32)
    for place, key in enumerate(keys):
        slot = first_slot(key, mask)
        while table[slot] < len(keys):
            slot = (slot + 1) & mask
        table[slot] = place
    for item, key in enumerate(asked):
        slot = first_slot(key, mask)
        while table[slot] < len(keys) and keys[table[slot]] != key:
            slot = (slot + 1) & mask
        places[item] = table[slot]
    return places
