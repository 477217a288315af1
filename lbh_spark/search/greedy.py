"""Greedy moves of blocks between disjoint communities.

A move needs only the block's neighbours, and four sums for each community.
"""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import renumber
from lbh_spark.core.jit import bare, inlined, kernel, unsigned
from lbh_spark.core.randomness import shuffled
from lbh_spark.model.length import (
    LINKS,
    NODES,
    SQUARES,
    VOLUME,
    community_saving,
    exposure_of,
)
from lbh_spark.search.blocks import Blocks

# Columns after the four totals: what a community is worth, and the moving block's links to it.
_WORTH, _PULL = 4, 5
# Neighbouring numbers are visited in runs, which keeps a large graph's reads in the cache.
_RUNS = 4096
# A block is visited again once this share of its links have moved, or hubs would take all the time.
_PATIENCE = 0.1
# A community is weighed in nats only if it has this share of the links of the block's closest.
_CONTENDER = 0.4


class Prices(NamedTuple):
    """What a community is worth. Both forms hold the background rate fixed.

    With `tied` rates, it is its links less `rate` for each unit of exposure. That is modularity,
    whose resolution is `rate` times the volume. Otherwise it is the nats that it saves.
    """

    tied: bool
    rate: float
    labels: float = 1.0  # how many times the cost of naming members counts
    fee: float = 0.0  # nats for being a community at all


@kernel
def _worth(nodes: float, volume: float, squares: float, links: float, prices: Prices) -> float:
    if prices.tied:
        return links - prices.rate * volume * volume / 2
    if nodes < 0.5:
        return 0.0
    # Stirling's ln n!: members of a large community are cheaper to name.
    worth = prices.labels * ((nodes + 0.5) * math.log(nodes) - nodes + 0.92 - prices.fee)
    expected = prices.rate * exposure_of(volume, squares)
    if nodes < 1.5 or links <= expected:
        return worth
    explained = links * (math.log(prices.rate) + 1) - expected
    return worth + community_saving(nodes, volume, squares, links) - explained


@inlined
def _worth_with(
    sums: np.ndarray, own: int, parts: np.ndarray, block: int, sign: float, prices: Prices
) -> float:
    """Of community `own`, with the block added to it or, for a sign of -1, taken out."""
    return _worth(
        sums[own, NODES] + sign * parts[block, NODES],
        sums[own, VOLUME] + sign * parts[block, VOLUME],
        sums[own, SQUARES] + sign * parts[block, SQUARES],
        sums[own, LINKS] + sign * (parts[block, LINKS] + sums[own, _PULL]),
        prices,
    )


@inlined
def _change(
    sums: np.ndarray, own: int, parts: np.ndarray, block: int, sign: float, prices: Prices
) -> float:
    """In its worth, which is first worked out here: most of a halo's are never asked for."""
    if np.isnan(sums[own, _WORTH]):
        sums[own, _WORTH] = _worth(sums[own, 0], sums[own, 1], sums[own, 2], sums[own, 3], prices)
    return _worth_with(sums, own, parts, block, sign, prices) - sums[own, _WORTH]


@inlined
def _shift(
    sums: np.ndarray, own: int, parts: np.ndarray, block: int, sign: float, prices: Prices
) -> None:
    sums[own, _WORTH] = _worth_with(sums, own, parts, block, sign, prices)
    for column in range(4):
        sums[own, column] += sign * parts[block, column]
    sums[own, LINKS] += sign * sums[own, _PULL]


@kernel
def _visiting_order(count: int, seed: int) -> np.ndarray:
    length = count // _RUNS + 1
    order, filled = np.empty(count, np.int32), 0
    for run in shuffled((count + length - 1) // length, seed):
        for block in range(run * length, min((run + 1) * length, count)):
            order[filled] = block
            filled += 1
    return order


def moved(
    blocks: Blocks, start: np.ndarray, totals: np.ndarray, prices: Prices, seed: int
) -> np.ndarray:
    """Labels after each block has gone where it is worth most, and its neighbours have answered.

    `totals` are those of `start`, and communities keep their numbers. Only under tied rates may a
    block found a new one. Otherwise the number after the last is for strangers, which none joins.
    """
    count, used, labels = blocks.size, len(totals), start.copy()
    sums = np.zeros((used + count * prices.tied + 1, 8))
    sums[:used, :4], sums[:used, _WORTH] = totals, np.nan
    sums[used, _PULL] = 0 if prices.tied else -np.inf
    queue, touched = _visiting_order(count, seed), np.empty(len(sums) + 1, np.uint32)
    _move(blocks, labels, sums, used, prices, queue, np.zeros(count, np.float32), touched)
    return labels[:count]


@bare
def _move(
    blocks: Blocks,
    labels: np.ndarray,
    sums: np.ndarray,
    used: int,
    prices: Prices,
    queue: np.ndarray,
    patience: np.ndarray,
    touched: np.ndarray,
) -> None:
    offsets, neighbours, weights, parts = blocks
    count, head, waiting = len(queue), 0, len(queue)
    while waiting:
        block = queue[head]
        head, waiting = (head + 1) * (head + 1 < count), waiting - 1
        patience[block] = _PATIENCE * (parts[block, VOLUME] - 2 * parts[block, LINKS]) + 1e-6
        first, end, found = np.uint64(offsets[block]), np.uint64(offsets[block + 1]), 0
        for slot in range(first, end):
            other = touched[found] = unsigned(labels[unsigned(neighbours[slot])])
            found += sums[other, _PULL] == 0
            sums[other, _PULL] += weights[slot]
        touched[found], own = used, unsigned(labels[block])
        found += prices.tied and used < len(sums)
        best = _best_home(sums, own, parts, block, touched[:found], prices)
        if best != own:
            _shift(sums, own, parts, block, -1.0, prices)
            _shift(sums, best, parts, block, 1.0, prices)
            labels[block], used = best, used + (best == used)
            for slot in range(first, end):
                near = neighbours[slot]
                if near < count and patience[near] > 0 and labels[near] != best:
                    patience[near] -= weights[slot]
                    if patience[near] <= 0:
                        queue[(head + waiting) % count] = near
                        waiting += 1
        for other in touched[:found]:
            sums[other, _PULL] = 0


@inlined
def _best_home(
    sums: np.ndarray, own: int, parts: np.ndarray, block: int, others: np.ndarray, prices: Prices
) -> int:
    least, best, gain = 0.0, own, -np.inf
    for other in others[: 0 if prices.tied else len(others)]:
        least = max(least, _CONTENDER * sums[other, _PULL])
    for other in others:
        if other != own and sums[other, _PULL] >= least:
            joined = _change(sums, other, parts, block, 1.0, prices)
            if joined > gain:
                best, gain = other, joined
    # The margin is for rounding, which could otherwise send a block to and fro for ever.
    return (
        best
        if best != own and gain + _change(sums, own, parts, block, -1.0, prices) > 1e-5
        else own
    )


@kernel
def tight_groups(blocks: Blocks, labels: np.ndarray, rate: float, seed: int) -> np.ndarray:
    """Small groups inside each community: a block still alone joins its best neighbouring group.

    This is the refinement of Traag, Waltman and van Eck's Leiden algorithm, in its greedy form.
    """
    offsets, neighbours, weights, parts = blocks
    count = len(parts)
    groups, alone = np.arange(count, dtype=np.int32), np.ones(count, np.bool_)
    volumes, pull, touched = parts[:, VOLUME].copy(), np.zeros(count), np.empty(count, np.int32)
    for block in _visiting_order(count, seed):
        if not alone[block]:
            continue
        found, best, gain = 0, block, 0.0
        for slot in range(offsets[block], offsets[block + 1]):
            if labels[neighbours[slot]] == labels[block]:
                group = touched[found] = groups[neighbours[slot]]
                found += pull[group] == 0
                pull[group] += weights[slot]
        for group in touched[:found]:
            joined, pull[group] = pull[group] - rate * volumes[block] * volumes[group], 0
            if joined > gain:
                best, gain = group, joined
        if best != block:
            groups[block], alone[best] = best, False
            volumes[best] += volumes[block]
    return renumber(groups)
