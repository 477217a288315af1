"""How well a cover fits the graph, with no truth to go by."""

import math

import numpy as np

from lbh_spark.evaluation.measures.sets import membership_counts
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import segment_ids
from lbh_spark.runtime.kernels.jit import kernel


def structure_measures(cover: Cover, graph: Graph) -> dict[str, float]:
    """Score a cover on the graph. Every node must have a link, and every community a node."""
    offsets, members = cover.members()
    inside, inward, outward = count_member_links(graph, offsets, members)
    balance = (inward - outward) / (inward + outward)
    community, size = segment_ids(offsets), np.diff(offsets).astype(np.float64)
    degree, memberships = graph.degrees[members], membership_counts(cover)

    def total(per_member: np.ndarray) -> np.ndarray:
        return np.bincount(community, per_member, len(size))

    edges, cut = total(inside) / 2, total(degree - inside)
    density = _ratio(edges, size * (size - 1) / 2)
    conductance = cut / (2 * edges + cut)
    modularity = total(balance / memberships[members]) / size * density  # Lazar, Abel and Vicsek
    yang_leskovec = {
        "internal_density": density,
        "edges_inside": edges,
        "average_degree": 2 * edges / size,
        "fraction_over_median_degree": total(inside > np.median(graph.degrees)) / size,
        "expansion": cut / size,
        "cut_ratio": _ratio(cut, size * (graph.node_count - size)),
        "conductance": conductance,
        "normalized_cut": conductance + _ratio(cut, 2 * (graph.link_count - edges) + cut),
        "flake_odf": total(2 * inside < degree) / size,
    }
    return {
        "overlapping_modularity": float(modularity.mean()) if len(size) else 0.0,
        "coverage": float(np.mean(memberships > 0)),
        **{
            name: float(np.average(values, weights=size)) if len(size) else math.nan
            for name, values in yang_leskovec.items()
        },
    }


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.inf)


@kernel
def count_member_links(
    graph: Graph, offsets: np.ndarray, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each member's count and weight of links inside its community, and weight outside.

    Community c is `members[offsets[c]:offsets[c + 1]]`.
    """
    inside = np.zeros(len(members), np.int64)
    inward, outward = np.zeros(len(members)), np.zeros(len(members))
    marks = np.full(len(graph.offsets) - 1, -1, np.int32)
    for community in range(len(offsets) - 1):
        for at in range(offsets[community], offsets[community + 1]):
            marks[members[at]] = community
        for at in range(offsets[community], offsets[community + 1]):
            for slot in range(graph.offsets[members[at]], graph.offsets[members[at] + 1]):
                weight = graph.weight[graph.links[slot]] if len(graph.weight) else 1.0
                if marks[graph.neighbours[slot]] == community:
                    inside[at] += 1
                    inward[at] += weight
                else:
                    outward[at] += weight
    return inside, inward, outward
