"""How well a cover agrees with what is known about the nodes."""

import math

import numpy as np
from scipy import sparse

from lbh_spark.core.cover import Cover
from lbh_spark.quality.information import mutual_information
from lbh_spark.quality.sets import incidence, membership_counts, restricted


def metadata_measures(cover: Cover, tags: Cover) -> dict[str, float]:
    """`tags` covers the same nodes, with a community for each tag. Some node has a tag."""
    memberships, tag_counts = membership_counts(cover), membership_counts(tags)
    tagged = tag_counts > 0
    return {
        "community_quality": _enrichment(restricted(cover, tagged), restricted(tags, tagged)),
        "overlap_quality": mutual_information(memberships[tagged], tag_counts[tagged]),
        "community_coverage": float(np.mean(memberships > 1)),
        "overlap_coverage": float(memberships.mean()),
    }


def _enrichment(cover: Cover, tags: Cover) -> float:
    """The mean cosine similarity of pairs within a community, over that of all pairs."""
    everyone = Cover(np.arange(cover.node_count + 1), np.zeros(cover.node_count, np.int32))
    vectors = sparse.diags_array(membership_counts(tags) ** -0.5) @ incidence(tags)
    if tags.sizes.max() < 2:
        return math.nan
    return _mean_similarity(cover, vectors) / _mean_similarity(everyone, vectors)


def _mean_similarity(cover: Cover, vectors: sparse.csr_array) -> float:
    """For k unit vectors, |their sum|^2 - k is the sum over ordered pairs, so none is listed."""
    sizes = cover.sizes
    pairs = int(sizes @ (sizes - 1))
    sums = (incidence(cover).T @ vectors).data
    return max(0.0, float(sums @ sums - sizes.sum())) / pairs if pairs else math.nan
