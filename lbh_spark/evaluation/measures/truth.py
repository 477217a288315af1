"""How well a cover agrees with the true one."""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.evaluation.measures.information import entropy, entropy_terms
from lbh_spark.evaluation.measures.sets import (
    drop_small_and_repeated,
    incidence,
    label_sets,
    membership_counts,
    restrict_to_nodes,
)
from lbh_spark.graph.cover import Cover


class _Matches(NamedTuple):
    """The best match in the other cover for each community X of one cover."""

    entropy: np.ndarray  # H(X), of whether a node is in X
    explained: np.ndarray  # the largest I(X : Y)
    f1: np.ndarray  # the largest F1

    @property
    def explained_share(self) -> np.ndarray:
        return self.explained / np.where(self.entropy > 0, self.entropy, np.inf)


def truth_measures(
    found: Cover, truth: Cover, min_size: int, labelled_only: bool
) -> dict[str, float]:
    """Compare covers of the same nodes. `truth` must have a community of `min_size` or more."""
    truth = drop_small_and_repeated(truth, min_size)
    compared = membership_counts(truth) > 0
    if not labelled_only:
        compared |= membership_counts(drop_small_and_repeated(found, min_size)) > 0
    found = drop_small_and_repeated(restrict_to_nodes(found, compared), min_size)
    truth = restrict_to_nodes(truth, compared)
    return {
        **_matching_measures(found, truth),
        "nmi": _nmi(found, truth),
        **_overlap_measures(found, truth),
        "true_communities": truth.community_count,
        "compared_communities": found.community_count,
    }


def _matching_measures(found: Cover, truth: Cover) -> dict[str, float]:
    """Return the overlapping NMIs of McDaid et al. and Lancichinetti et al., and best-match F1."""
    if found.community_count == 0:
        return {"onmi": 0.0, "onmi_lfk": 0.0, "f1": 0.0}
    sides = _find_best_matches(found, truth), _find_best_matches(truth, found)
    information = np.mean([side.explained.sum() for side in sides])
    larger_entropy = max(side.entropy.sum() for side in sides)
    return {
        # No entropy means that each cover is the one community of all nodes.
        "onmi": float(information / larger_entropy) if larger_entropy > 0 else 1.0,
        "onmi_lfk": float(np.mean([side.explained_share.mean() for side in sides])),
        "f1": float(np.mean([side.f1.mean() for side in sides])),
    }


def _find_best_matches(cover: Cover, other: Cover) -> _Matches:
    """Match each community, trying only pairs that share a node, so cost follows memberships."""

    def bits(counts: np.ndarray) -> np.ndarray:
        return entropy_terms(counts, cover.node_count)

    def entropy_of(sizes: np.ndarray) -> np.ndarray:
        return bits(sizes) + bits(cover.node_count - sizes)

    table = (incidence(cover).T @ incidence(other)).tocoo()
    shared, size, other_size = table.data, cover.sizes[table.row], other.sizes[table.col]
    alike = bits(shared) + bits(cover.node_count - (size + other_size - shared))
    unlike = bits(size - shared) + bits(other_size - shared)
    information = entropy_of(size) + entropy_of(other_size) - (alike + unlike)
    # A near complement predicts a community well too, but it is no match.
    information[alike < unlike] = 0

    explained, f1 = np.zeros((2, cover.community_count))
    np.maximum.at(explained, table.row, information)
    np.maximum.at(f1, table.row, 2 * shared / (size + other_size))
    return _Matches(entropy_of(cover.sizes), explained, f1)


def _nmi(found: Cover, truth: Cover) -> float:
    """Return 2 I / (H + H), where a node's label is the set of its communities.

    Nodes that a cover leaves out do not form a group, so they add nothing to I.
    """
    if found.community_count == 0:
        return 0.0
    left, right = (label_sets(cover.offsets, cover.communities) for cover in (found, truth))
    entropies = entropy(left) + entropy(right)
    covered = (membership_counts(found) > 0) & (membership_counts(truth) > 0)
    if entropies == 0 or not covered.any():
        return float(covered.any())
    _, pairs, together = np.unique(left << 32 | right, return_inverse=True, return_counts=True)
    by_chance = np.bincount(left)[left] / len(left) * np.bincount(right)[right]
    information = np.log2(together[pairs] / by_chance)[covered].sum() / len(left)
    return min(max(2 * float(information) / entropies, 0.0), 1.0)


def _overlap_measures(found: Cover, truth: Cover) -> dict[str, float]:
    """Score the detection of nodes in several communities, as a binary classification."""
    claimed, actual = membership_counts(found) > 1, membership_counts(truth) > 1
    hits, claims, cases = (int(nodes.sum()) for nodes in (claimed & actual, claimed, actual))
    return {
        "overlap_f1": 2 * hits / (claims + cases) if claims + cases else 1.0,
        "overlap_precision": hits / claims if claims else math.nan,
        "overlap_recall": hits / cases if cases else math.nan,
    }
