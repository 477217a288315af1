"""Communities in many small components at once. Each is still judged by its own links alone."""

import numpy as np

from lbh_spark.core.arrays import renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Region, Regions, side_by_side
from lbh_spark.core.threads import LocalEngine
from lbh_spark.membership.attaching import with_acquaintances
from lbh_spark.model.length import NODES, saved_by_parts
from lbh_spark.scales.choice import CHANCE, Answer
from lbh_spark.scales.components import Components
from lbh_spark.scales.hints import Wish, nearness
from lbh_spark.scales.stability import CLEAR, Partition, stability_of
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.partitions import proposed_apart
from lbh_spark.search.replicas import thinned

_RESOLUTIONS = (4.0, 2.0, 1.0, 0.5)


def of_small_parts(parts: Components, wish: Wish, overlapping: bool) -> Answer:
    """For the nodes of `parts.small`, with one witness."""
    found = parts.of_small(_divided, (wish._replace(known=None), overlapping, parts.sampler.seed))
    cover, witness = (side_by_side([own[at] for own in found]) for at in (0, 1))
    return Answer(cover, (Partition.of(witness.communities),))


def _divided(pack: Region, shared: tuple[np.ndarray, tuple[Wish, bool, int]]) -> list[Cover]:
    """A short ladder of Leiden's partitions, from which each part takes its own rung."""
    parts, (wish, overlapping, seed) = renumber(shared[0]), shared[1]
    nodes, replica = Blocks.of(pack.evidence), Blocks.of(thinned(pack, seed).evidence)
    sizes, links = np.bincount(parts), np.bincount(parts, pack.evidence.degrees) / 2
    scores = CHANCE * links * (nearness(sizes, wish) if wish.size else 1)
    best, labels = np.tile(parts, (2, 1)), np.tile(np.arange(pack.size, dtype=np.int32), (2, 1))
    for step, resolution in enumerate(_RESOLUTIONS, 1):
        for at, blocks in enumerate((nodes, replica)):
            labels[at] = proposed_apart(blocks, parts, labels[at], resolution, seed)
        own, totals = labels[0], nodes.totals_by(labels[0])
        stable = stability_of(Cover.of_labels(own), (Partition.of(labels[1]),))
        stable = np.bincount(parts, stable[own]) / sizes
        homes = np.empty(len(totals), np.int32)
        homes[own] = parts
        offered = saved_by_parts(totals, homes) * (np.bincount(homes, totals[:, NODES] < 2) == 0)
        if wish.size:
            typical = np.exp(np.bincount(parts, np.log(totals[own, NODES])) / sizes)
            offered *= nearness(typical, wish)
        offered *= stable * (wish.size is not None or stable >= CLEAR)
        better = offered > scores
        scores = np.where(better, offered, scores)
        best = np.where(better[parts], labels + step * pack.size, best)
    cover, witness = (Cover.of_labels(renumber(own.astype(np.int32))) for own in best)
    if overlapping:
        cover = with_acquaintances(Regions.of(pack.evidence, LocalEngine()), cover, 1.0)
    return [cover, witness]
