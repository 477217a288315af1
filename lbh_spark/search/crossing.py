"""Communities whose members all have a home elsewhere, as a committee's do.

No partition of nodes can hold one. It shows as a dense group among the links between communities.
"""

import numpy as np

from lbh_spark.core.arrays import components, label_count, renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Own, Seen
from lbh_spark.core.region import Region, Regions
from lbh_spark.core.tasks import Engine
from lbh_spark.linkspace.structural import structural_similarity

# Smaller cliques cross borders by chance.
_LEAST_SIZE = 6
# The cosine of two members' neighbourhoods, counting only the links between communities.
_ALIKE = 0.6


def with_crossing(regions: Regions, labels: np.ndarray) -> Cover:
    """The partition, and the groups in which half of the pairs have a link that crosses it."""
    seen, groups = regions.step(_crossing, (Own(labels), regions.inner))
    partition, groups = Cover.of_labels(labels), np.concatenate(groups)
    regions.remember(partition, seen)
    nodes = np.flatnonzero(groups >= 0)
    return partition.joined_by(nodes, renumber(groups[nodes]) + label_count(labels))


def _crossing(region: Region, shared: tuple[np.ndarray, Engine]) -> tuple[Seen, np.ndarray]:
    """The halos will want the partition next."""
    return Seen(Cover.of_labels(shared[0])), _groups(region, shared)


def _groups(region: Region, shared: tuple[np.ndarray, Engine]) -> np.ndarray:
    """A number for each node's group, or -1. Groups that span regions are not found."""
    graph, labels = region.graph(), shared[0]
    between = graph.keeping(labels[graph.src] != labels[graph.dst])
    enough = between.degrees >= _LEAST_SIZE // 2
    between = between.keeping(enough[between.src] & enough[between.dst])
    alike = structural_similarity(between, shared[1]) >= _ALIKE
    groups = components(graph.node_count, between.src[alike], between.dst[alike])
    sizes = np.bincount(groups)
    links = np.bincount(groups[between.src[alike]], minlength=len(sizes))
    dense = (sizes >= _LEAST_SIZE) & (4 * links >= sizes * (sizes - 1))
    return np.where(dense[groups], groups + np.int32(region.first), np.int32(-1))
