"""From clusters to communities at every scale, and the choice of one scale."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np

from lbh_spark.core.arrays import offsets_of
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.membership.translation import Start
from lbh_spark.scales.choice import Answer, Choice, around, chosen, with_overlaps
from lbh_spark.scales.cliques import clique_level
from lbh_spark.scales.contest import winning_cover
from lbh_spark.scales.ladder import climb
from lbh_spark.scales.overlap import with_overlap
from lbh_spark.scales.stability import Partition, Witness, Witnesses
from lbh_spark.search.sampler import Sampler


def refine(start: Start, sampler: Sampler, run: Run) -> Choice:
    def afresh() -> list[np.ndarray]:
        with run.progress.stage("refine"):
            rungs = climb(sampler.regions, start.labels, sampler.seed)
            run.progress.update("overlaps")
            if cover := winning_cover(rungs, start.seeds, sampler):
                choice = around(cover, rungs)
            else:
                choice = chosen(rungs, sampler, partial(with_overlaps, sampler))
            return list(_packed(with_cliques(choice, sampler)))

    choice = _unpacked(*run.remembered("refine", afresh))
    return _as_asked(choice, sampler.regions, run.config.overlap)


def _as_asked(choice: Choice, regions: Regions, overlap: float) -> Choice:
    """With this much overlap. The other levels inherit it, but for the cliques."""
    best = choice.best._replace(cover=with_overlap(regions, choice.best.cover, overlap))
    return choice._replace(best=best, finer=[at for at in choice.finer if overlap or at.witnesses])


def with_cliques(choice: Choice, sampler: Sampler) -> Choice:
    if sampler.overlapping and (cliques := clique_level(sampler.regions)):
        return choice._replace(finer=[*choice.finer, Answer(cliques, ())])
    return choice


def _packed(choice: Choice) -> Iterator[np.ndarray]:
    """Each distinct array of the partitions is listed once, last, and referred to by number."""
    arrays: dict[int, np.ndarray] = {}

    def numbers(*witnesses: Witness) -> np.ndarray:
        """A row for each: whether it is a cover, and its two arrays."""
        for array in chain(*witnesses):
            arrays.setdefault(id(array), array)
        rows = [(isinstance(of, Cover), *map(list(arrays).index, map(id, of))) for of in witnesses]
        return np.array(rows, np.int32).reshape(-1, 3)

    yield np.array([len(choice.coarser), len(choice.finer), *choice[3:]])
    for partition, witnesses in choice.coarser:
        yield numbers(partition, *witnesses)
    for cover, witnesses in (choice.best, *choice.finer):
        yield from (np.diff(cover.offsets).astype(np.int32), cover.communities, numbers(*witnesses))
    yield from arrays.values()


def _unpacked(facts: np.ndarray, *packed: np.ndarray) -> Choice:
    coarse_count, fine_count, *verdicts = facts.tolist()
    end = coarse_count + 3 * (fine_count + 1)

    def witnesses(numbers: np.ndarray) -> Witnesses:
        return tuple(
            (Partition, Cover)[kind](packed[end + a], packed[end + b]) for kind, a, b in numbers
        )

    coarser = [(own[0], own[1:]) for own in map(witnesses, packed[:coarse_count])]
    best, *finer = (
        Answer(Cover(offsets_of(packed[at]), packed[at + 1]), witnesses(packed[at + 2]))
        for at in range(coarse_count, end, 3)
    )
    return Choice(best, coarser, finer, *map(bool, verdicts))
