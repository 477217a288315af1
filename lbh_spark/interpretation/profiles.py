"""Profiles: the values that are over-represented in each community, and its unusual means."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.interpretation.attributes import Attributes
from lbh_spark.interpretation.significance import (
    hypergeometric_tails,
    rank_sum_tails,
    standardise_ranks,
)
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import cut_evenly, segment_ids

# The chance that a table has any row at all, if the attributes are unrelated to the communities.
_SIGNIFICANCE = 0.05
# A whole number is taken for a code where this share of a community has the same one.
_CODE_SHARE = 0.5
_MEMBERSHIPS_IN_A_TASK = 1 << 18


class Profiles(NamedTuple):
    """A row for each finding, by community and then from the most telling."""

    communities: np.ndarray
    columns: np.ndarray  # counting the categories, and then the quantities
    values: np.ndarray  # of a category; -1 for a quantity
    nodes: np.ndarray  # the members that have the value, or any value of the quantity
    own: np.ndarray  # the share or the mean, among the members that have any value
    overall: np.ndarray  # the same in the whole graph
    p_values: np.ndarray  # Bonferroni's: multiplied by the number of tests
    information: np.ndarray  # nats for each member, by which rows of all kinds can be compared


class _Members(NamedTuple):
    """Those of consecutive communities."""

    first: int
    offsets: np.ndarray
    nodes: np.ndarray


class _Counted(NamedTuple):
    holders: Cover
    totals: np.ndarray  # the nodes that have each value
    known: int  # the nodes that have any
    least_share: float

    def find_rows(self, members: _Members, column: int) -> Profiles:
        held, owners = self.holders.select_nodes(members.nodes), segment_ids(members.offsets)
        sizes = np.bincount(owners[held.counts > 0])
        pairs = owners[held.nodes].astype(np.int64) << 32 | held.communities
        pairs, hits = np.unique(pairs, return_counts=True)
        communities, values = pairs >> 32, pairs & 0xFFFFFFFF
        own, overall = hits / sizes[communities], self.totals[values] / max(self.known, 1)
        tested = (hits > 1) & (own > overall) & (own >= self.least_share)
        communities, values, hits, own, overall = (
            each[tested] for each in (communities, values, hits, own, overall)
        )
        tails = hypergeometric_tails(hits, sizes[communities], self.totals[values], self.known)
        columns, information = np.full(len(hits), column), own * np.log(own / overall)
        return Profiles(communities, columns, values, hits, own, overall, tails, information)


class _Averaged(NamedTuple):
    """Ranks are tested in place of the values, so that a few outliers decide nothing."""

    values: np.ndarray
    ranks: np.ndarray
    known: int
    mean: float
    skewness: float

    def find_rows(self, members: _Members, column: int) -> Profiles:
        known = ~np.isnan(self.ranks[members.nodes])
        owners, nodes = segment_ids(members.offsets)[known], members.nodes[known]
        sizes, sums = np.bincount(owners), np.bincount(owners, self.ranks[nodes])
        means = np.bincount(owners, self.values[nodes]) / np.maximum(sizes, 1)
        agreeing = np.sign(sums) * np.sign(means - self.mean) > 0
        tested = np.flatnonzero((sizes > 1) & (sizes < self.known) & agreeing)
        sizes, sums, means = sizes[tested], sums[tested], means[tested]
        tails = 2 * rank_sum_tails(sums, sizes, self.known, self.skewness)
        columns, values, overall = (np.full(len(sums), each) for each in (column, -1, self.mean))
        information = (sums / sizes) ** 2 / 2
        return Profiles(tested, columns, values, sizes, means, overall, tails, information)


def find_profiles(cover: Cover, attributes: Attributes, engine: Engine) -> Profiles:
    """Test every value and every quantity in every community, as tasks of the engine."""
    counted = [
        _Counted(holders, holders.sizes, int((holders.counts > 0).sum()), _CODE_SHARE * numeric)
        for _, _, holders, numeric in attributes.categories
    ]
    averaged = [_prepare_quantity(values) for _, values in attributes.quantities]
    tests = sum(int((own.totals > 1).sum()) for own in counted) + len(averaged)
    if tests == 0 or cover.community_count == 0:
        return Profiles(*np.empty((4, 0), np.int64), *np.empty((4, 0)))
    offsets, nodes = cover.members()
    cuts = cut_evenly(np.diff(offsets), len(nodes) // _MEMBERSHIPS_IN_A_TASK + 1).tolist()
    batches = [
        _Members(
            first, offsets[first : end + 1] - offsets[first], nodes[offsets[first] : offsets[end]]
        )
        for first, end in pairwise(cuts)
    ]
    work = partial(_test_batch, columns=counted + averaged, tests=tests * cover.community_count)
    return _concatenate(engine.map(work, batches))


def _prepare_quantity(values: np.ndarray) -> _Averaged:
    ranks = standardise_ranks(values)
    known = ~np.isnan(ranks)
    count = int(known.sum())
    mean, skewness = (float(own[known].sum()) / max(count, 1) for own in (values, ranks**3))
    return _Averaged(values, ranks, count, mean, skewness)


def _test_batch(members: _Members, columns: list[_Counted | _Averaged], tests: int) -> Profiles:
    found = _concatenate([own.find_rows(members, number) for number, own in enumerate(columns)])
    found = found._replace(
        communities=found.communities + members.first, p_values=found.p_values * tests
    )
    rows = np.flatnonzero(found.p_values <= _SIGNIFICANCE)
    rows = rows[np.lexsort((-found.information[rows], found.communities[rows]))]
    return Profiles(*(column[rows] for column in found))


def _concatenate(parts: list[Profiles]) -> Profiles:
    return Profiles(*map(np.concatenate, zip(*parts, strict=True)))
