"""The chosen answers as one hierarchy, nested outwards from the reported level."""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.scales.choice import HANDFUL, SAME_SCALE, Answer, Choice, has_giant, scale_of
from lbh_spark.scales.coarser import Grouping
from lbh_spark.scales.finer import divided
from lbh_spark.scales.nesting import parents_among, parents_in
from lbh_spark.scales.stability import Witnesses


class Unions(NamedTuple):
    """A level whose communities are unions of another's. It holds nothing as long as the nodes."""

    base: Cover
    groups: np.ndarray  # int32: for each community of the base, the union that it is in
    witnesses: Witnesses

    @classmethod
    def of(cls, level: "Answer | Unions") -> "Unions":
        if isinstance(level, Unions):
            return level
        cover, witnesses = level
        return cls(cover, np.arange(cover.community_count, dtype=np.int32), witnesses)

    @property
    def cover(self) -> Cover:
        return self.base.relabelled(self.groups)


class Hierarchy(NamedTuple):
    answers: list[Answer | Unions]  # from the coarsest
    level: int  # the one that is reported

    @property
    def reported(self) -> Answer:
        return Answer(self.answers[self.level].cover, self.answers[self.level].witnesses)


def nested(regions: Regions, choice: Choice) -> Hierarchy:
    above, below = _above(regions, choice), [choice.best]
    for target, witnesses in choice.finer:
        # A clique may have members in several communities, and is kept whole.
        finer = divided(regions, below[-1].cover, target) if witnesses else target
        while not witnesses and len(below) > 1 and not _apart(below[-1].cover.sizes, finer.sizes):
            below.pop()
        # Cliques are exact, so they are worth a level even where a fit has only joined a few.
        more = not witnesses and finer.community_count > below[-1].cover.community_count
        if more or _apart(below[-1].cover.sizes, finer.sizes):
            below.append(Answer(finer, witnesses))
    return Hierarchy([*reversed(above), *below], len(above))


def _above(regions: Regions, choice: Choice) -> list[Unions]:
    base, above = choice.best.cover, []
    grouping, (offsets, members) = Grouping.of(regions, base), base.members()
    last, singly = grouping.sizes, np.arange(len(members) + 1)
    blocks: dict[int, np.ndarray] = {}  # of the members; the rungs of a ladder share theirs

    def offer(trial: Grouping, witnesses: Witnesses) -> Grouping:
        nonlocal last
        if has_giant(trial.sizes):
            return grouping
        if _apart(trial.sizes, last):
            above.append(Unions(base, trial.groups, witnesses))
            last = trial.sizes
        return trial

    for (labels, block_of), witnesses in choice.coarser:
        if id(block_of) not in blocks:
            blocks[id(block_of)] = block_of[members]
        parents = parents_among(offsets, Cover(singly, labels[blocks[id(block_of)]]))
        grouping = offer(grouping.following(parents), witnesses)
    if scale_of(last) > math.log(HANDFUL):
        offer(grouping.gathered(last.sum() / (HANDFUL + 2)), ())
    return above


def renested(regions: Regions, hierarchy: Hierarchy, cover: Cover) -> Hierarchy:
    """With this cover as the reported level. Another level stays if it still lies to its side."""
    answers, level = hierarchy
    below = [Answer(cover, answers[level].witnesses)]
    above = [Unions.of(below[0])]
    for answer in reversed(answers[:level]):
        parents = parents_in(target := answer.cover, above[-1].cover)
        orphans = np.arange(len(parents), dtype=np.int32) + np.int32(target.community_count)
        parents = renumber(np.where(parents < 0, orphans, parents))
        if parents.max(initial=-1) + 1 < len(parents):
            above.append(Unions(cover, parents[above[-1].groups], answer.witnesses))
    for answer in answers[level + 1 :]:
        target, witnesses = answer.cover, answer.witnesses
        finer = divided(regions, below[-1].cover, target) if witnesses else target
        if finer.community_count > below[-1].cover.community_count:
            below.append(Answer(finer, witnesses))
    return Hierarchy([*reversed(above[1:]), *below], len(above) - 1)


def _apart(few: np.ndarray, many: np.ndarray) -> bool:
    """Nesting can leave two levels much alike. Then the one further from the reported goes."""
    return len(many) > len(few) and scale_of(many) - scale_of(few) >= SAME_SCALE
