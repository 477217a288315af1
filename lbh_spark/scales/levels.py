"""The chosen answers as one hierarchy, nested outwards from the reported level."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.scales.choice import Answer, Choice, has_giant, scale_of
from lbh_spark.scales.coarser import Grouping
from lbh_spark.scales.finer import divided
from lbh_spark.scales.nesting import parents_in
from lbh_spark.scales.stability import cover_of

# Nesting can leave two levels much alike. Then the one further from the reported level goes.
_LEAST_STEP = math.log(1.2)
# The top level has no more communities than this, crumbs aside.
_HANDFUL = math.log(10)


class Hierarchy(NamedTuple):
    answers: list[Answer]  # from the coarsest
    level: int  # the one that is reported


def nested(regions: Regions, choice: Choice) -> Hierarchy:
    above, below = [choice.best], [choice.best]
    grouping = Grouping(regions, choice.best.cover)
    for partition, witnesses in choice.coarser:
        trial = copy(grouping)
        trial.follow(cover_of(partition))
        if not has_giant(trial.cover.sizes):
            grouping = trial
            if _apart(Answer(grouping.cover, witnesses), above[-1]):
                above.append(Answer(grouping.cover, witnesses))
    if scale_of(above[-1].cover.sizes) > _HANDFUL:
        grouping.to_handful()
        top = Answer(grouping.cover, ())
        if not has_giant(top.cover.sizes) and _apart(top, above[-1]):
            above.append(top)
    for target, witnesses in choice.finer:
        # A clique may have members in several communities, and is kept whole.
        finer = Answer(
            divided(regions, below[-1].cover, target) if witnesses else target, witnesses
        )
        while not witnesses and len(below) > 1 and not _apart(below[-1], finer):
            below.pop()
        if _apart(below[-1], finer):
            below.append(finer)
    return Hierarchy([*reversed(above), *below[1:]], len(above) - 1)


def renested(regions: Regions, hierarchy: Hierarchy, cover: Cover) -> Hierarchy:
    """With this cover as the reported level. Another level stays if it still lies to its side."""
    answers, level = hierarchy
    above = [answers[level]._replace(cover=cover)]
    below = above.copy()
    for target, witnesses in reversed(answers[:level]):
        parents = parents_in(target, fine := above[-1].cover)
        parents = np.where(parents < 0, np.arange(len(parents)) + target.community_count, parents)
        if (coarse := fine.relabelled(parents).compacted()).community_count < len(parents):
            above.append(Answer(coarse, witnesses))
    for target, witnesses in answers[level + 1 :]:
        finer = divided(regions, below[-1].cover, target) if witnesses else target
        if finer.community_count > below[-1].cover.community_count:
            below.append(Answer(finer, witnesses))
    return Hierarchy([*reversed(above), *below[1:]], len(above) - 1)


def _apart(coarse: Answer, fine: Answer) -> bool:
    few, many = coarse.cover.sizes, fine.cover.sizes
    return len(many) > len(few) and scale_of(many) - scale_of(few) >= _LEAST_STEP
