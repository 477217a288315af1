"""The hierarchies of a graph's components, as one hierarchy of the graph."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level, Partition
from lbh_spark.graph.regions.node_values import concatenate_labels
from lbh_spark.hierarchy.nesting import Hierarchy
from lbh_spark.runtime.kernels.arrays import renumber

# A level must differ from the one beside it in components with this share of the nodes searched.
_TELLING = 0.25


def join_hierarchies(components: Components, large: Sequence[Hierarchy], small: Level) -> Hierarchy:
    """Join levels outwards from each component's reported one. One that runs out stays as it is."""
    if components.single:
        return large[0]
    if not components.has_dominant:
        large = list(map(_add_root, large))
    nodes = np.array([*map(len, components.large), _count_divided(components, small.cover)])
    above = np.array([own.number for own in large] + [1])
    below = np.array([len(own.levels) - 1 - own.number for own in large] + [0])

    def count_levels(steps: np.ndarray) -> int:
        shares = (nodes[steps >= step].sum() for step in range(1, steps.max() + 1))
        return sum(bool(share > _TELLING * nodes.sum()) for share in shares)

    coarser, finer = count_levels(above), count_levels(below)
    reported = components.join_levels([own.reported for own in large], small)
    component_of = np.empty(reported.cover.community_count, np.int32)
    component_of[reported.cover.communities] = components.labels[reported.cover.nodes]

    def join_level(step: int) -> Level:
        # The last level is each component's finest, so that their cliques come together.
        numbers = np.clip(above + (below if 0 < step == finer else step), 0, above + below)
        levels = [own.levels[at] for own, at in zip(large, numbers.tolist(), strict=False)]
        if step >= 0:
            return components.join_levels(levels, small) if step else reported
        groups = [level.group_of for level in levels]
        groups.append(renumber(component_of[sum(map(len, groups)) :]))
        return Level(reported.cover, components.join_replicas(levels), concatenate_labels(groups))

    return Hierarchy(list(map(join_level, range(-coarser, finer + 1))), coarser)


def _add_root(hierarchy: Hierarchy) -> Hierarchy:
    """Add the whole component as the coarsest level, unless it is that already."""
    top = hierarchy.levels[0]
    if not top.group_of.any():
        return hierarchy
    whole = Partition.of(np.zeros(top.base.node_count, np.int32))
    root = Level(top.base, (whole,), np.zeros_like(top.group_of))
    return Hierarchy([root, *hierarchy.levels], hierarchy.number + 1)


def _count_divided(components: Components, small: Cover) -> int:
    """Count the memberships of small components that have more than one community."""
    sizes = np.bincount(components.labels)[components.labels[components.small][small.nodes]]
    return int((small.sizes[small.communities] < sizes).sum())
