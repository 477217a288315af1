"""The answers and hierarchies of a graph's components, as those of the graph."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.core.arrays import renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import side_by_side
from lbh_spark.scales.choice import Answer
from lbh_spark.scales.components import Components
from lbh_spark.scales.levels import Hierarchy, Unions
from lbh_spark.scales.stability import Partition, Witness, Witnesses, cover_of

# A level must differ from the one beside it in parts that hold this share of the nodes searched.
_TELLING = 0.25


def joined_hierarchy(parts: Components, leading: Sequence[Hierarchy], small: Answer) -> Hierarchy:
    """Level by level outwards from each part's own best. A part that runs out stays as it is."""
    if parts.single:
        return leading[0]
    if not parts.dominated:
        leading = list(map(_under_its_whole, leading))
    nodes = np.array([len(own) for own in parts.leading] + [_divided_nodes(parts, small.cover)])
    above = np.array([own.level for own in leading] + [1])
    below = np.array([len(own.answers) - 1 - own.level for own in leading] + [0])

    def reach(steps: np.ndarray) -> int:
        shares = (nodes[steps >= step].sum() for step in range(1, steps.max() + 1))
        return sum(bool(share > _TELLING * nodes.sum()) for share in shares)

    best = joined_answer(parts, [own.reported for own in leading], small)
    homes = np.empty(best.cover.community_count, np.int32)
    homes[best.cover.communities] = parts.part_of[best.cover.nodes]

    def level(step: int) -> Answer | Unions:
        # The last level is each part's finest, so that their cliques come together.
        last = 0 < step == reach(below)
        places = np.clip(above + (below if last else step), 0, above + below).tolist()
        answers = [own.answers[at] for own, at in zip(leading, places, strict=False)]
        if step >= 0:
            return joined_answer(parts, answers, small) if step else best
        groups = [Cover.of_labels(Unions.of(own).groups) for own in answers]
        groups.append(Cover.of_labels(renumber(homes[sum(own.node_count for own in groups) :])))
        return Unions(
            best.cover, side_by_side(groups).communities, _witnesses(parts, answers, None)
        )

    answers = list(map(level, range(-reach(above), reach(below) + 1)))
    return Hierarchy(answers, reach(above))


def joined_answer(parts: Components, leading: Sequence[Answer | Unions], small: Answer) -> Answer:
    cover = parts.joined([own.cover for own in leading], small.cover)
    return Answer(cover, _witnesses(parts, leading, small))


def _witnesses(
    parts: Components, leading: Sequence[Answer | Unions], small: Answer | None
) -> Witnesses:
    """As many as the largest part has. The others' are repeated or left out."""

    def witness(at: int) -> Witness:
        theirs = [
            own.witnesses[at % len(own.witnesses)] if own.witnesses else own.cover
            for own in leading
        ]
        cover = parts.joined(list(map(cover_of, theirs)), small and cover_of(small.witnesses[0]))
        return Partition.of(cover.communities) if (np.diff(cover.offsets) == 1).all() else cover

    return tuple(map(witness, range(len(leading[0].witnesses) if leading else 1)))


def _under_its_whole(hierarchy: Hierarchy) -> Hierarchy:
    base, groups, _ = Unions.of(hierarchy.answers[0])
    if not groups.any():
        return hierarchy
    whole = Unions(base, 0 * groups, (Partition.of(np.zeros(base.node_count, np.int32)),))
    return Hierarchy([whole, *hierarchy.answers], hierarchy.level + 1)


def _divided_nodes(parts: Components, small: Cover) -> int:
    homes = parts.part_of[parts.small][small.nodes]
    return int((small.sizes[small.communities] < np.bincount(parts.part_of)[homes]).sum())
