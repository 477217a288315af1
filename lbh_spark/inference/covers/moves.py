"""Moves of whole communities in a cover: merge, split and drop. Each must shorten the description.

Every community tries its move at once, and one pass over the links judges each by itself.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers.splitting import Pieces, find_pieces_to_split
from lbh_spark.model.description_length import Savings, measure_savings
from lbh_spark.model.null_model import modularity_term
from lbh_spark.model.statistics import INSIDE, VOLUME
from lbh_spark.runtime.kernels.jit import kernel, unsigned
from lbh_spark.runtime.local import run_concurrently


class Demands(NamedTuple):
    """What a move must achieve."""

    margin: float = 0.0  # nats saved
    rate: float | None = None  # if given, modularity with this null rate must rise too


def merge_and_split(regions: Regions, cover: Cover, seed: int) -> tuple[Cover, Savings]:
    """Split each community that has pieces, and merge others that share most members in pairs."""
    pieces, partners = run_concurrently(
        lambda: find_pieces_to_split(regions, cover, seed),
        lambda: _find_closest(cover, *cover.members()),
    )
    return make_paying_moves(regions, cover, pieces, partners, Demands())


def make_paying_moves(
    regions: Regions, cover: Cover, pieces: Pieces, partners: np.ndarray, demands: Demands
) -> tuple[Cover, Savings]:
    """Split off the pieces, and merge communities that are each other's partners, where it pays.

    Also return what the new cover saves. Its total is an estimate, and its numbers may have gaps.
    """
    own = np.arange(cover.community_count)
    partners[pieces.parents] = pieces.parents
    targets = np.where(partners[partners] == own, np.minimum(own, partners), own)
    # A move is known by the lowest community that it changes.
    moves = np.append(targets, pieces.parents)
    before, after = measure_savings(regions, [cover, _apply_moves(cover, targets, pieces)])
    old, new = (_pad_rows(it.by_community, len(moves)) for it in (before, after))
    rows = [_pad_rows(it.statistics, len(moves)) for it in (before, after)]
    gains = np.bincount(moves, new - old)
    paying = (gains > demands.margin) & (np.bincount(moves) > 1)
    if demands.rate is not None:
        terms = [modularity_term(it[:, INSIDE], demands.rate, it[:, VOLUME]) for it in rows]
        paying &= np.bincount(moves, terms[1] - terms[0]) > 0
    made, total = paying[moves], before.total + (gains * paying).sum()
    cover = _apply_moves(cover, np.where(made[own], targets, own), pieces, made)
    statistics = np.where(made[:, None], rows[1], rows[0])
    return cover, Savings(total, np.where(made, new, old), statistics)


def drop_communities(cover: Cover, savings: Savings) -> Cover:
    """Drop the communities that cost more to name than they explain. The best one stays."""
    saved = savings.by_community
    return cover.keep(((saved > 0) | (saved == saved.max()))[cover.communities])


def _pad_rows(values: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([values, np.zeros((count - len(values), *values.shape[1:]))])


def _apply_moves(
    cover: Cover, targets: np.ndarray, pieces: Pieces, splitting: np.ndarray | None = None
) -> Cover:
    """Rename the communities to their targets, and split all, or those that are marked."""
    _, leaving, joining, joined = pieces
    if splitting is not None:
        leaving, chosen = leaving[splitting[cover.communities[leaving]]], cover.communities[joining]
        joining, joined = joining[splitting[chosen]], joined[splitting[chosen]]
    labels = targets.astype(np.int32)[cover.communities]
    labels[leaving] = -1
    nodes = np.searchsorted(cover.offsets, joining, "right") - 1
    return Cover(cover.offsets, labels).add_memberships(nodes, joined + len(targets))


@kernel
def _find_closest(cover: Cover, firsts: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Find for each community the one that is most like it by the cosine, or else itself."""
    (starts, communities), count = cover, len(firsts) - 1
    partners, shared = np.arange(count), np.zeros(count, np.int32)
    touched = np.empty(count + 1, np.uint32)
    for own in range(count):
        found, best = 0, 0.0
        for node in members[firsts[own] : firsts[own + 1]]:
            if starts[node + 1] - starts[node] <= HUB_MEMBERSHIPS:
                for slot in range(starts[node], starts[node + 1]):
                    other = touched[found] = unsigned(communities[slot])
                    found += shared[other] == 0
                    shared[other] += 1
        for other in touched[:found]:
            alike = float(shared[other]) ** 2 / (firsts[other + 1] - firsts[other])
            if other != own and alike > best:
                partners[own], best = other, alike
            shared[other] = 0
    return partners
