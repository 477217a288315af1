"""`--known`: a few nodes' labels name the communities that they lie in, and join or part them."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.options.spreading import spread_labels
from lbh_spark.run import Run

# A community belongs to no label if it would have had this many known members by chance.
_EXPECTED = 3
# Votes that any label has in a community, where labels span several.
_NEARBY = 0.1
# There, a node also takes a label that has this share of the backing of its first.
_NEARLY = 0.7


def apply_known(regions: Regions, cover: Cover, run: Run) -> Cover:
    """Make label l community l. The communities that no label takes follow.

    Known members vote. Each member of a community then takes, of the labels voted for there, the
    one that reaches it most strongly along links.
    """
    if run.known is None:
        return cover
    known = run.known.cover.select_nodes(regions.order)
    count, total = known.community_count, cover.community_count
    ballots, votes = _count_votes(cover, known)
    voters = np.bincount(ballots.nodes, votes, total)
    spanning = _labels_span(ballots, votes, voters)
    best = np.zeros(count)
    np.maximum.at(best, ballots.communities, votes)
    # A lone vote may be a slip, if its label has several in another community.
    trusted = (votes > 1) | (best[ballots.communities] == 1) | spanning
    ballots, votes = ballots.keep(trusted), votes[trusted]
    defaults, leading = np.arange(total) + count, ballots.keep_strongest(votes)
    defaults[leading.nodes] = leading.communities

    labels, scores = (values[cover.nodes] for values in spread_labels(regions, known))
    support = np.append(votes, 0)[ballots.find(cover.communities[:, None], np.maximum(labels, 0))]
    share = len(known.communities) / len(cover.communities)
    likely = (voters > 0) | (share * cover.sizes < _EXPECTED)  # to belong to some label
    if spanning:
        support += _NEARBY * likely[cover.communities, None]
    backing = scores * support
    chosen = labels[np.arange(len(labels)), backing.argmax(axis=1)]
    chosen = np.where(backing.max(axis=1) > 0, chosen, defaults[cover.communities])

    # A known node has its own labels, and of the others' communities only further ones.
    told, held = known.counts[cover.nodes], cover.counts[cover.nodes]
    kept = (told == 0) | ((chosen >= count) & (held > told) & run.config.allows_overlap)
    nodes = np.append(cover.nodes[kept], known.nodes)
    chosen = np.append(chosen[kept], known.communities)
    found = Cover.from_pairs(cover.node_count, nodes, chosen)
    if spanning and known.counts.max() > 1:  # the labels go together, or nest
        near = (backing > _NEARLY * backing.max(axis=1)[:, None]) & (told == 0)[:, None]
        found = found.add_memberships(cover.nodes[np.nonzero(near)[0]], labels[near])
    if spanning:
        found = _drop_unreached(found, np.append(np.ones(count, bool), ~likely), run)
    return found.keep((found.communities < count) | (found.sizes[found.communities] > 1)).compact()


def _drop_unreached(found: Cover, kept: np.ndarray, run: Run) -> Cover:
    """Beside a few broad labels, a small group that none of them reaches is no community."""
    fewer = found.keep(kept[found.communities])
    if lost := np.count_nonzero(found.counts) - np.count_nonzero(fewer.counts):
        run.note(
            f"left out {lost:,} nodes in small groups that no known label reaches: the labels each "
            "span many such groups"
        )
    return fewer


def _count_votes(cover: Cover, known: Cover) -> tuple[Cover, np.ndarray]:
    """Return the labels that each community has votes for, and how many.

    A node in several communities gives each of its labels to the one where it is commonest.
    """
    homes = cover.select_nodes(known.nodes)
    keys = homes.communities.astype(np.int64) << 32 | known.communities[homes.nodes]
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    voted = homes.keep_strongest(counts[which] ** 2 / homes.sizes[homes.communities])
    keys = voted.communities.astype(np.int64) << 32 | known.communities[voted.nodes]
    keys, votes = np.unique(keys, return_counts=True)
    voted = Cover.from_pairs(cover.community_count, keys >> 32, keys & 0xFFFFFFFF)
    return voted, votes.astype(float)


def _labels_span(ballots: Cover, votes: np.ndarray, voters: np.ndarray) -> bool:
    """Tell whether a community with no known member likely belongs to some label.

    Good and Turing's estimate: those with just one known member show what those with none are like.
    """
    lone = voters[ballots.nodes] == 1
    met = np.bincount(ballots.communities, votes)[ballots.communities[lone]] > 1
    # Nodes that the fit has misplaced look the same, but leave about one community to a label.
    leading = ballots.keep_strongest(votes).communities
    several = len(leading) > 1.5 * len(np.unique(leading))
    return bool(several and met.sum() > (~met).sum() + _EXPECTED)
