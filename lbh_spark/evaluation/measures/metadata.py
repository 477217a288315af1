"""How well a cover agrees with what is known about the nodes."""

import math

import numpy as np
from scipy import sparse

from lbh_spark.evaluation.measures.information import mutual_information
from lbh_spark.evaluation.measures.sets import incidence, membership_counts, restrict_to_nodes
from lbh_spark.graph.cover import Cover


def metadata_measures(cover: Cover, tags: Cover) -> dict[str, float]:
    """Score a cover against `tags`, a non-empty cover of its nodes with a community per tag."""
    memberships, tag_counts = membership_counts(cover), membership_counts(tags)
    tagged = tag_counts > 0
    quality = _enrichment(restrict_to_nodes(cover, tagged), restrict_to_nodes(tags, tagged))
    return {
        "community_quality": quality,
        "overlap_quality": mutual_information(memberships[tagged], tag_counts[tagged]),
        "community_coverage": float(np.mean(memberships > 1)),
        "overlap_coverage": float(memberships.mean()),
    }


def _enrichment(cover: Cover, tags: Cover) -> float:
    """Divide the mean cosine similarity of pairs within a community by that of all pairs."""
    everyone = Cover(np.arange(cover.node_count + 1), np.zeros(cover.node_count, np.int32))
    vectors = sparse.diags_array(membership_counts(tags) ** -0.5) @ incidence(tags)
    if tags.sizes.max() < 2:
        return math.nan
    return _mean_similarity(cover, vectors) / _mean_similarity(everyone, vectors)


def _mean_similarity(cover: Cover, vectors: sparse.csr_array) -> float:
    """Average the cosines within communities: k unit vectors' pairs sum to |their sum|^2 - k."""
    sizes = cover.sizes
    pairs = int(sizes @ (sizes - 1))
    sums = (incidence(cover).T @ vectors).data
    return max(0.0, float(sums @ sums - sizes.sum())) / pairs if pairs else math.nan
