"""One scale seldom suits a whole graph: beside large communities, small ones get lumped."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.core.arrays import label_count, renumber
from lbh_spark.core.cover import Cover
from lbh_spark.scales.ladder import Rung
from lbh_spark.scales.stability import CERTAIN, Partition, Witnesses, stability_of

# A smaller part is stable by chance.
_LEAST_SIZE = 4


def unlumped(rung: Rung, rungs: Sequence[Rung]) -> tuple[np.ndarray, Witnesses]:
    """A small community gives way to those of a finer rung, if it is a union of certain ones."""
    (labels, block_of), witnesses = rung.partition, rung.witnesses
    nodes = np.bincount(block_of)
    for finer in sorted(rungs, key=lambda other: len(other.sizes)):
        if len(finer.sizes) <= len(rung.sizes) or len(finer.witnesses) != len(witnesses):
            continue
        parts, parents = finer.partition.labels, np.empty(len(finer.sizes), np.int32)
        parents[parts] = labels
        fit = np.bincount(parts, parents[parts] != labels) == 0
        fit &= finer.sizes >= _LEAST_SIZE
        if not (asked := _lumps(labels, nodes, parents, fit[parts])[labels]).any():
            continue
        children = Cover.of_labels(parts[block_of]).keeping(asked[block_of])
        fit &= np.resize(stability_of(children, finer.witnesses), len(fit)) >= CERTAIN
        fit &= np.bincount(parts, asked) > 0
        if (taken := _lumps(labels, nodes, parents, fit[parts])[labels]).any():
            labels = _grafted(labels, parts, taken)
            witnesses = tuple(
                Partition.of(_grafted(own.by_node, theirs.by_node, taken[block_of]))
                for own, theirs in zip(witnesses, finer.witnesses, strict=True)
            )
    return labels[block_of], witnesses


def _grafted(own: np.ndarray, theirs: np.ndarray, taken: np.ndarray) -> np.ndarray:
    return renumber(np.where(taken, theirs + label_count(own), own))


def _lumps(
    labels: np.ndarray, nodes: np.ndarray, parents: np.ndarray, fit: np.ndarray
) -> np.ndarray:
    """The small communities that have several children, and only blocks that are marked `fit`."""
    sizes, unfit = np.bincount(labels, nodes), np.bincount(labels, ~fit)
    small = 2 * sizes < np.average(sizes, weights=sizes)
    return small & (unfit == 0) & (np.bincount(parents, minlength=len(sizes)) > 1)
