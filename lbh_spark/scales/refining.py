"""From clusters to communities at every scale, and the choice of one scale."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lbh_spark.core.arrays import offsets_of
from lbh_spark.core.cover import Cover
from lbh_spark.core.run import Run
from lbh_spark.scales.choice import Answer, Choice, chosen, with_overlaps
from lbh_spark.scales.cliques import clique_level
from lbh_spark.scales.ladder import climb
from lbh_spark.scales.stability import Partition, Witnesses
from lbh_spark.search.sampler import Sampler


def refine(clusters: np.ndarray, sampler: Sampler, run: Run) -> Choice:
    def afresh() -> list[np.ndarray]:
        with run.progress.stage("refine"):
            rungs = climb(sampler.regions, clusters, sampler.seed)
            run.progress.update("overlaps")
            choice = chosen(rungs, sampler, partial(with_overlaps, sampler))
            return list(_packed(with_cliques(choice, sampler)))

    return _unpacked(*run.remembered("refine", afresh))


def with_cliques(choice: Choice, sampler: Sampler) -> Choice:
    if sampler.most > 1 and (cliques := clique_level(sampler.regions)):
        return choice._replace(finer=[*choice.finer, Answer(cliques, ())])
    return choice


def _packed(choice: Choice) -> Iterator[np.ndarray]:
    """Each distinct array of the partitions is listed once, last, and referred to by number."""
    arrays: dict[int, np.ndarray] = {}

    def numbers(*partitions: Partition) -> np.ndarray:
        own = [arrays.setdefault(id(array), array) for each in partitions for array in each]
        return np.array([list(arrays).index(id(array)) for array in own], np.int32)

    yield np.array([len(choice.coarser), len(choice.finer), choice.better_than_chance])
    for partition, witnesses in choice.coarser:
        yield numbers(partition, *witnesses)
    for cover, witnesses in (choice.best, *choice.finer):
        yield from (np.diff(cover.offsets).astype(np.int32), cover.communities, numbers(*witnesses))
    yield from arrays.values()


def _unpacked(facts: np.ndarray, *packed: np.ndarray) -> Choice:
    coarse_count, fine_count, better_than_chance = facts.tolist()
    end = coarse_count + 3 * (fine_count + 1)

    def partitions(numbers: np.ndarray) -> Witnesses:
        return tuple(Partition(packed[end + a], packed[end + b]) for a, b in numbers.reshape(-1, 2))

    coarser = [(own[0], own[1:]) for own in map(partitions, packed[:coarse_count])]
    best, *finer = (
        Answer(Cover(offsets_of(packed[at]), packed[at + 1]), partitions(packed[at + 2]))
        for at in range(coarse_count, end, 3)
    )
    return Choice(best, coarser, finer, bool(better_than_chance))
