"""One scale seldom suits a whole graph: beside large communities, small ones get lumped."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.arrays import label_count, renumber
from lbh_spark.cover import Cover
from lbh_spark.hierarchy.ladder import Rung
from lbh_spark.hierarchy.stability import stability_of

# A part this stable, of this many nodes, is beyond doubt. Less splits real communities.
_CERTAIN, _LEAST_SIZE = 0.95, 4


def unlumped(rung: Rung, rungs: Sequence[Rung]) -> Rung:
    """A small community gives way to those of a finer rung, if it is a union of certain ones."""
    for finer in sorted(rungs, key=lambda other: label_count(other.labels)):
        parents = np.empty(label_count(finer.labels), np.int32)
        parents[finer.labels] = rung.labels
        sizes = np.bincount(finer.labels)
        whole = np.bincount(finer.labels, parents[finer.labels] == rung.labels) == sizes
        lumps = _lumps(rung.labels, parents, (whole & (sizes >= _LEAST_SIZE))[finer.labels])
        if lumps.any() and len(finer.witnesses) == len(rung.witnesses):
            certain = stability_of(Cover.of_labels(finer.labels), finer.witnesses) >= _CERTAIN
            taken = (lumps & _lumps(rung.labels, parents, certain[finer.labels]))[rung.labels]
            labels, *witnesses = (
                renumber(np.where(taken, theirs + label_count(own), own))
                for own, theirs in zip(
                    (rung.labels, *rung.witnesses), (finer.labels, *finer.witnesses), strict=True
                )
            )
            rung = rung._replace(labels=labels, witnesses=tuple(witnesses))
    return rung


def _lumps(labels: np.ndarray, parents: np.ndarray, fit: np.ndarray) -> np.ndarray:
    """The small communities that have several children, and only nodes that are marked `fit`."""
    sizes, unfit = np.bincount(labels), np.bincount(labels, ~fit)
    small = 2 * sizes < np.average(sizes, weights=sizes)
    return small & (unfit == 0) & (np.bincount(parents, minlength=len(sizes)) > 1)
