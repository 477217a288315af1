"""`--known`: a few nodes' labels name the communities that they lie in, and join or part them."""

import numpy as np

from lbh_spark.core.arrays import owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.membership.translation import strongest
from lbh_spark.search.spreading import spread

# A community is a stranger to all labels if it would have had this many known members by chance.
_EXPECTED = 3
# Votes that any label has in a community, where labels span several.
_NEARBY = 0.1


def with_labels(regions: Regions, cover: Cover, known: Cover, overlapping: bool) -> Cover:
    """Label l becomes community l, and the communities that no label takes follow.

    Known members vote. Each member of a community then takes, of the labels voted for there, the
    one that reaches it most strongly along links.
    """
    count, total = known.community_count, cover.community_count
    ballots, votes = _votes(cover, known)
    voters = np.bincount(ballots.nodes, votes, total)
    spanning = _labels_span(ballots, votes, voters)
    best = np.zeros(count)
    np.maximum.at(best, ballots.communities, votes)
    # A lone vote may be a slip, if its label has several in another community.
    trusted = (votes > 1) | (best[ballots.communities] == 1) | spanning
    ballots, votes = ballots.keeping(trusted), votes[trusted]
    heirs, leading = np.arange(total) + count, strongest(ballots, votes)
    heirs[leading.nodes] = leading.communities

    labels, scores = (values[cover.nodes] for values in spread(regions, known))
    support = np.append(votes, 0)[ballots.find(cover.communities[:, None], np.maximum(labels, 0))]
    if spanning:
        share = len(known.communities) / len(cover.communities)
        support += (
            _NEARBY * ((voters > 0) | (share * cover.sizes < _EXPECTED))[cover.communities, None]
        )
    pulls = scores * support
    chosen = labels[np.arange(len(labels)), pulls.argmax(axis=1)]
    chosen = np.where(pulls.max(axis=1) > 0, chosen, heirs[cover.communities])

    # A known node has its own labels, and of the others' communities only further ones.
    told, held = np.diff(known.offsets)[cover.nodes], np.diff(cover.offsets)[cover.nodes]
    kept = (told == 0) | ((chosen >= count) & (held > told) & overlapping)
    nodes, chosen = (
        np.append(cover.nodes[kept], known.nodes),
        np.append(chosen[kept], known.communities),
    )
    found = Cover.from_pairs(cover.node_count, nodes, chosen)
    return found.keeping(
        (found.communities < count) | (found.sizes[found.communities] > 1)
    ).compacted()


def _votes(cover: Cover, known: Cover) -> tuple[Cover, np.ndarray]:
    """The labels that each community has votes for, and how many.

    A node in several communities gives each of its labels to the one where it is commonest.
    """
    homes = cover.picked(known.nodes)
    keys = homes.communities.astype(np.int64) << 32 | known.communities[owners(homes.offsets)]
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    voted = strongest(homes, counts[which] ** 2 / homes.sizes[homes.communities])
    keys = voted.communities.astype(np.int64) << 32 | known.communities[voted.nodes]
    keys, votes = np.unique(keys, return_counts=True)
    return Cover.from_pairs(cover.community_count, keys >> 32, keys & 0xFFFFFFFF), votes.astype(
        float
    )


def _labels_span(ballots: Cover, votes: np.ndarray, voters: np.ndarray) -> bool:
    """Whether a community with no known member more likely belongs to a label than to none.

    Good and Turing's estimate: those with just one known member show what those with none are like.
    """
    lone = voters[ballots.nodes] == 1
    met = np.bincount(ballots.communities, votes)[ballots.communities[lone]] > 1
    # Nodes that the fit has misplaced look the same, but leave about one community to a label.
    several = np.count_nonzero(voters) > 2 * ballots.community_count
    return bool(several and met.sum() > (~met).sum() + _EXPECTED)
