"""The chosen answers as one hierarchy, nested outwards from the reported level."""

import math

from lbh_spark.graph import Graph
from lbh_spark.hierarchy.choice import Answer, Choice, has_giant, scale_of
from lbh_spark.hierarchy.coarser import Grouping
from lbh_spark.hierarchy.finer import divided

# Nesting can leave two levels much alike. Then the one further from the reported level goes.
_LEAST_STEP = math.log(1.2)
# The top level has no more communities than this, crumbs and separate components aside.
_HANDFUL = math.log(10)


def nested(graph: Graph, choice: Choice) -> Choice:
    answers, best = choice.answers, choice.answers[choice.best]
    above, below = [best], [best]
    grouping = Grouping(graph, best.cover)
    for target, witnesses in reversed(answers[: choice.best]):
        grouping.follow(target)
        if has_giant(grouping.cover.sizes):
            grouping = Grouping(graph, above[-1].cover)
        elif _apart(Answer(grouping.cover, witnesses), above[-1]):
            above.append(Answer(grouping.cover, witnesses))
    if scale_of(above[-1].cover.sizes) > _HANDFUL:
        grouping.to_handful()
        top = Answer(grouping.cover, ())
        if not has_giant(top.cover.sizes) and _apart(top, above[-1]):
            above.append(top)
    for target, witnesses in answers[choice.best + 1 :]:
        # A clique may have members in several communities, and is kept whole.
        finer = Answer(divided(graph, below[-1].cover, target) if witnesses else target, witnesses)
        while not witnesses and len(below) > 1 and not _apart(below[-1], finer):
            below.pop()
        if _apart(below[-1], finer):
            below.append(finer)
    return choice._replace(answers=[*reversed(above), *below[1:]], best=len(above) - 1)


def _apart(coarse: Answer, fine: Answer) -> bool:
    few, many = coarse.cover.sizes, fine.cover.sizes
    return len(many) > len(few) and scale_of(many) - scale_of(few) >= _LEAST_STEP
