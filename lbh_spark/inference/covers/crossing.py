"""Communities whose members all have a home elsewhere, as a committee's do.

No partition of nodes can hold one. It shows as a dense group among the links between communities.
"""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import own_part, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import connected_components, count_labels, renumber
from lbh_spark.steps.linkspace.structural import structural_similarity

# Smaller cliques cross borders by chance.
_LEAST_SIZE = 6
# The cosine of two members' neighbourhoods, counting only the links between communities.
_ALIKE = 0.6


def add_crossing_groups(regions: Regions, labels: np.ndarray) -> Cover:
    """Return the partition, and the groups in which half of the pairs have a link across it."""
    sent, groups = regions.step(_find_groups, labels=own_part(labels), engine=regions.inner)
    partition, groups = Cover.of_labels(labels), np.concatenate(groups)
    regions.remember(partition, sent)
    nodes = np.flatnonzero(groups >= 0)
    return partition.add_memberships(nodes, renumber(groups[nodes]) + count_labels(labels))


def _find_groups(region: Region, labels: np.ndarray, engine: Engine) -> tuple[Cover, np.ndarray]:
    """Return the partition, which the halos need next, and a number for each node's group or -1.

    Groups that span regions are not found.
    """
    graph = region.graph()
    between = graph.keep(labels[graph.src] != labels[graph.dst])
    enough = between.degrees >= _LEAST_SIZE // 2
    between = between.keep(enough[between.src] & enough[between.dst])
    alike = structural_similarity(between, engine) >= _ALIKE
    groups = connected_components(graph.node_count, between.src[alike], between.dst[alike])
    sizes = np.bincount(groups)
    links = np.bincount(groups[between.src[alike]], minlength=len(sizes))
    dense = (sizes >= _LEAST_SIZE) & (4 * links >= sizes * (sizes - 1))
    groups = np.where(dense[groups], groups + np.int32(region.first), np.int32(-1))
    return with_halo(Cover.of_labels(labels)), groups
