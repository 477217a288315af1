"""Communities whose members all have a home elsewhere, as a committee's do.

No partition of nodes can hold one. It shows as a dense group among the links between communities.
"""

import numpy as np

from lbh_spark.arrays import components, label_count
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.linkspace.structural import structural_similarity
from lbh_spark.tasks import Engine

# Smaller cliques cross borders by chance.
_LEAST_SIZE = 6
# The cosine of two members' neighbourhoods, counting only the links between communities.
_ALIKE = 0.6


def with_crossing(graph: Graph, labels: np.ndarray, engine: Engine) -> Cover:
    """The partition, and the groups in which half of the pairs have a link that crosses it."""
    between = graph.keeping(labels[graph.src] != labels[graph.dst])
    enough = between.degrees >= _LEAST_SIZE // 2
    between = between.keeping(enough[between.src] & enough[between.dst])
    alike = structural_similarity(between, engine) >= _ALIKE
    groups = components(graph.node_count, between.src[alike], between.dst[alike])
    sizes = np.bincount(groups)
    links = np.bincount(groups[between.src[alike]], minlength=len(sizes))
    members = np.flatnonzero(((sizes >= _LEAST_SIZE) & (4 * links >= sizes * (sizes - 1)))[groups])
    nodes = np.append(np.arange(len(labels)), members)
    communities = np.append(labels, groups[members] + label_count(labels))
    return Cover.from_pairs(len(labels), nodes, communities).compacted()
