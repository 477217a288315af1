"""A map of one level: a disc for each community, near those that it shares nodes and links with."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.report.discs import GOLDEN_ANGLE, separate_discs, spread_evenly
from lbh_spark.report.neighbours import find_neighbours

MOST_MAPPED = 80
# Lines drawn from one community, of each kind. Drawing all would hide the map.
_PARTNERS = 3
# The share of the map that discs cover, its width for a height of 1, and the margin for names.
_FILLED, _WIDTH, MARGIN = 0.24, 1.5, 0.045
_STRESS_ROUNDS = 100


def map_communities(graph: Graph, cover: Cover) -> dict[str, Any]:
    """Map the largest communities. A disc is x, y and radius; a line is two ranks and a count."""
    count = min(cover.community_count, MOST_MAPPED)
    if count == 0:
        return {"discs": [], "overlaps": [], "links": []}
    entries = (np.ones(len(cover.communities)), cover.communities, cover.offsets)
    members = sparse.csr_array(entries, shape=(cover.node_count, cover.community_count))[:, :count]
    shared = (members.T @ members).toarray()
    mapped, between = cover.keep(cover.communities < count), np.zeros((count, count + 1))
    np.put_along_axis(between, *find_neighbours(graph, mapped, count, count, count), axis=1)
    between = between[:, :count]
    sizes, volumes = shared.diagonal().copy(), members.T @ graph.degrees
    np.fill_diagonal(shared, 0)

    radii = np.sqrt(_FILLED * _WIDTH * sizes / sizes.sum())
    places = _minimise_stress(between / np.sqrt(np.outer(volumes, volumes)))
    padded = radii + MARGIN
    places = separate_discs(spread_evenly(places, padded**2) * [_WIDTH, 1], padded)
    return {
        "discs": np.column_stack((places, radii)).round(4).tolist(),
        "overlaps": _strongest_pairs(shared),
        "links": _strongest_pairs(between),
    }


def _minimise_stress(closeness: np.ndarray) -> np.ndarray:
    """Place points by stress majorisation on shortest paths, with the widest spread along x."""
    ties = closeness > 0
    lengths = np.zeros(closeness.shape)
    lengths[ties] = closeness[ties] ** -0.5
    wanted = shortest_path(lengths, directed=False)
    wanted = np.minimum(wanted, wanted[np.isfinite(wanted)].max() + 1)
    weights, turns = (wanted > 0) / np.maximum(wanted, 1e-9) ** 2, np.arange(len(wanted))
    places = np.sqrt(turns + 1) * np.exp(1j * GOLDEN_ANGLE * turns)
    for _ in range(_STRESS_ROUNDS):
        apart = places[:, None] - places
        targets = places + wanted * apart / np.maximum(np.abs(apart), 1e-9)
        means = (weights * targets).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-9)
        places = (places + means) / 2
    places -= places.mean()
    places *= np.exp(-0.5j * np.angle((places**2).sum()))
    return np.column_stack((places.real, places.imag))


def _strongest_pairs(counts: np.ndarray) -> list[list[int]]:
    drawn = np.zeros(counts.shape, bool)
    np.put_along_axis(drawn, np.argsort(-counts, axis=1, kind="stable")[:, :_PARTNERS], True, 1)
    one, other = np.nonzero(np.triu((drawn | drawn.T) & (counts > 0)))
    return np.column_stack((one, other, counts[one, other].astype(int))).tolist()
