"""How well a cover fits the graph, with no truth to go by."""

import math

import numpy as np

from lbh_spark.core.arrays import owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.quality.sets import membership_counts


def structure_measures(cover: Cover, graph: Graph) -> dict[str, float]:
    """Every node of the graph has a link, and no community of the cover is empty."""
    offsets, members = cover.members()
    inside, inward, outward = member_links(graph, offsets, members)
    balance = (inward - outward) / (inward + outward)
    community, size = owners(offsets), np.diff(offsets).astype(np.float64)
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
def member_links(
    graph: Graph, offsets: np.ndarray, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of `members`: its links inside the community, their weight, and that of the rest.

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
