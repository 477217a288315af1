"""One node's Gibbs moves: drop a community or none, then draw one to add or none.

`model/likelihood.py` gives the probability of the set that results.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.inference.gibbs.state import State
from lbh_spark.inference.gibbs.workspace import (
    BASE_LINKS,
    BASE_VOLUME,
    COHESION,
    FLOORS,
    HELD_RATE,
    LINKS,
    LOG_ODDS,
    NEIGHBOURS,
    ODDS,
    RATE,
    SHARE,
    Filled,
    Workspace,
    count_links,
    gather_candidates,
    prefetch_neighbours,
    write_row,
)
from lbh_spark.model.likelihood import membership_cost, membership_rate, smoothed_cohesion
from lbh_spark.model.statistics import INSIDE, SIZE, VOLUME
from lbh_spark.runtime.kernels.intrinsics import quick_exp, quick_log
from lbh_spark.runtime.kernels.jit import inline_kernel, no_alloc_kernel
from lbh_spark.runtime.kernels.randomness import uniform

# A node with more candidates than this first drops those that fall short by so many nats.
_MANY_CANDIDATES, _HOPELESS = 16, 8.0


class Parameters(NamedTuple):
    statistics: np.ndarray  # float64 (communities, COLUMNS)
    cohesion: float  # the mean over communities
    volume: float  # of the graph
    background: float
    memberships: float
    count_prior: np.ndarray  # float64 (2, room of the widest row + 1)
    overlapping: bool
    penalties: np.ndarray  # float64 (nodes,): nats for each community after a node's first
    seed: int
    sweep: int  # 0 moves no node, and only counts its links


@no_alloc_kernel
def resample_nodes(
    nodes: np.ndarray,
    adjacency: Adjacency,
    state: State,
    model: Parameters,
    space: Workspace,
    drawn: State,
    stay_chances: np.ndarray,
) -> None:
    """Write new rows for `nodes` into `drawn`, and the probability that each stayed.

    The adjacency gives each neighbour as the start of its row.
    """
    for index, node in enumerate(nodes):
        prefetch_neighbours(nodes, index, adjacency, state)
        filled = gather_candidates(node, adjacency, state, model.background, space)
        row = state.starts[node]
        held = int(state.pool[row] + 0)
        if filled.found > _MANY_CANDIDATES:
            filled = _drop_hopeless(space, filled, held, adjacency.weights, model)
        _load_terms(space, filled, held, model)
        most = state.starts[node + 1] - row - 2 if model.overlapping else 1
        held, stay_chances[node] = _move_node(
            node, held, most, space, filled, adjacency.weights, model
        )
        _count_inside(space, filled, held, adjacency.weights)
        write_row(drawn, row, space, held, BASE_LINKS)


@inline_kernel
def _move_node(
    node: int,
    before: int,
    most: int,
    space: Workspace,
    filled: Filled,
    weights: np.ndarray,
    model: Parameters,
) -> tuple[int, float]:
    """Make a node's moves, and return how many communities it then holds.

    If it tried leaving each and kept them all, also return the probability of that, or else 0.
    """
    own, held, sure, scored, stay, best = space.own, before, 1.0, -1, -np.inf, -np.inf
    tried = 0
    # A node in more communities makes more moves: two with one or two, and seven with thirty.
    for move in range(int(most**0.5) if model.sweep and (filled.found > 1 or held == 0) else 0):
        draw, left = (model.sweep << 32) + 2 * move, -1
        dropped = int(uniform(model.seed, node, draw) * (held + model.overlapping))
        if dropped < held:
            left, held = own[dropped], held - 1
            tried |= 1 << min(left, 62)
            space.terms[left, HELD_RATE], own[dropped] = 0.0, own[held]
        # Dropping just what the last move added leaves its scores standing.
        if dropped != scored:
            scored, stay, best = held, -np.inf, -np.inf
            for size in range(max(held, 1), min(held + 1, most) + 1):
                score = model.count_prior[int(size == before), size]
                penalty = model.penalties[node] * (size - 1)
                score += _score_held(space, filled, weights, held, size) - penalty
                if size == held:
                    stay = score
                else:
                    best = _score_candidates(space, filled, weights, held, score)
        added, chance = _draw_candidate(
            space, filled, stay, best, uniform(model.seed, node, draw + 1)
        )
        own[held] = added
        held, sure = held + (added >= 0), sure * chance * (added == left)
    return held, sure * (tried == (1 << min(held, 62)) - 1 or filled.found < 2)


@inline_kernel
def _drop_hopeless(
    space: Workspace, filled: Filled, held: int, weights: np.ndarray, model: Parameters
) -> Filled:
    """Drop the candidates that the node would all but never draw, even if they had no rivals.

    In a dense graph that is nearly all, and each would be scored again in every move. One link
    is never enough, for a node that has two into a community of its own.
    """
    count_links(space, filled, weights)
    terms, statistics, x, found = space.terms, model.statistics, filled.degree / (held + 1), 0
    at_home = False
    for candidate in range(held):
        at_home |= terms[candidate, NEIGHBOURS] > 1
    for candidate in range(filled.found):
        community, links = space.communities[candidate], terms[candidate, LINKS]
        kept = candidate < held or not at_home
        if terms[candidate, NEIGHBOURS] > 1 and not kept:
            volume = max(statistics[community, VOLUME], 1e-9)
            inside = min(max(statistics[community, INSIDE], 0.0), volume / 2)
            cohesion = smoothed_cohesion(inside, volume, model.cohesion)
            rate = membership_rate(cohesion, volume, x, held)
            gain = links * quick_log(
                1 + rate * terms[candidate, NEIGHBOURS] / terms[candidate, FLOORS]
            )
            gain += quick_log(max(statistics[community, SIZE], 1.0) / model.memberships)
            kept = gain - membership_cost(cohesion, volume, inside, x) > -_HOPELESS
        space.communities[found], terms[candidate, LINKS] = community, found if kept else -1
        found += kept
    entries, holders, count = space.entries, space.holders, np.uint64(0)
    for entry in range(filled.entries):
        number = terms[entries[entry], LINKS]
        entries[count], holders[count] = int(number), holders[entry]
        count += np.uint64(number >= 0)
    return Filled(filled.start, filled.width, count, found, filled.degree)


@inline_kernel
def _load_terms(space: Workspace, filled: Filled, held: int, model: Parameters) -> None:
    """Fill in the terms of each candidate as it is without the node."""
    statistics, terms = model.statistics, space.terms
    for candidate in range(filled.found):
        community, member = space.communities[candidate], candidate < held
        whole = statistics[community, VOLUME]
        volume = max(whole - filled.degree / held if member else whole, 1e-9)
        links = min(max(statistics[community, INSIDE], 0.0) / max(whole, 1e-9), 0.5) * volume
        share = (statistics[community, SIZE] - member) / model.memberships
        terms[candidate, SHARE], terms[candidate, HELD_RATE] = share + 1e-300, 0.0
        terms[candidate, BASE_VOLUME], terms[candidate, BASE_LINKS] = volume, links
        terms[candidate, COHESION] = smoothed_cohesion(links, volume, model.cohesion)


@inline_kernel
def _score_held(
    space: Workspace, filled: Filled, weights: np.ndarray, held: int, size: int
) -> float:
    """Return the log probability terms of the communities held, in a set of `size`."""
    terms, own, x = space.terms, space.own, filled.degree / size
    # A move starts from one of size + 1 choices, which the odds must make up for.
    score, product = -quick_log(size + 1.0), 1.0
    for slot in range(held):
        terms[own[slot], HELD_RATE] = _rate(terms, own[slot], size, x)
        score += quick_log(terms[own[slot], SHARE]) - _cost(terms, own[slot], x)
    _fill_rates(space, filled)
    # Products stand in for sums of logarithms, which would cost most of the time.
    for near in range(filled.width):
        if len(weights):
            score += weights[filled.start + near] * quick_log(space.rates[near])
        else:
            product *= space.rates[near]
            if product < 1e-200:
                score, product = score + quick_log(product), 1.0
    return score + quick_log(product)


@inline_kernel
def _score_candidates(
    space: Workspace, filled: Filled, weights: np.ndarray, held: int, score: float
) -> float:
    """Give each candidate the log odds of the set with it added, and return the best."""
    terms, x, best = space.terms, filled.degree / (held + 1), -np.inf
    for candidate in range(filled.found):
        terms[candidate, RATE] = _rate(terms, candidate, held + 1, x)
        terms[candidate, ODDS] = terms[candidate, SHARE]
        terms[candidate, LOG_ODDS] = score - _cost(terms, candidate, x)
    for entry in range(filled.entries):
        joined, near = space.entries[entry], space.holders[entry]
        ratio = 1 + terms[joined, RATE] / space.rates[near]
        if len(weights):
            terms[joined, LOG_ODDS] += weights[filled.start + near] * quick_log(ratio)
        else:
            terms[joined, ODDS] *= ratio
            if terms[joined, ODDS] > 1e200:
                terms[joined, LOG_ODDS] += quick_log(terms[joined, ODDS])
                terms[joined, ODDS] = 1.0
    for slot in range(held):
        terms[space.own[slot], LOG_ODDS] = -np.inf
    for candidate in range(filled.found):
        terms[candidate, LOG_ODDS] += quick_log(terms[candidate, ODDS])
        best = max(best, terms[candidate, LOG_ODDS])
    return best


@inline_kernel
def _draw_candidate(
    space: Workspace, filled: Filled, stay: float, best: float, chance: float
) -> tuple[int, float]:
    """Draw a candidate in proportion to its odds, or -1 for none. Also return its probability."""
    if best == -np.inf:
        return -1, 1.0
    terms, top, total = space.terms, max(stay, best), 0.0
    for candidate in range(filled.found):
        total += quick_exp(terms[candidate, LOG_ODDS] - top)
        terms[candidate, ODDS] = total
    total, passed = total + quick_exp(stay - top), 0
    for candidate in range(filled.found):
        passed += terms[candidate, ODDS] <= chance * total
    if passed == filled.found:
        return -1, quick_exp(stay - top) / total
    return passed, quick_exp(terms[passed, LOG_ODDS] - top) / total


@inline_kernel
def _count_inside(space: Workspace, filled: Filled, held: int, weights: np.ndarray) -> None:
    """Share each link out among the communities that explain it."""
    terms, entries, holders = space.terms, space.entries, space.holders
    for slot in range(held):
        terms[space.own[slot], HELD_RATE] = _rate(
            terms, space.own[slot], held, filled.degree / held
        )
        terms[space.own[slot], BASE_LINKS] = 0.0
    _fill_rates(space, filled)
    for entry in range(filled.entries):
        weight = weights[filled.start + holders[entry]] if len(weights) else 1.0
        share = terms[entries[entry], HELD_RATE] / space.rates[holders[entry]]
        terms[entries[entry], BASE_LINKS] += weight * share


@inline_kernel
def _fill_rates(space: Workspace, filled: Filled) -> None:
    """Compute the rate of each of the node's links, times the neighbour's number of communities."""
    for near in range(filled.width):
        space.rates[near] = space.floors[near]
    for entry in range(filled.entries):
        space.rates[space.holders[entry]] += space.terms[space.entries[entry], HELD_RATE]


@inline_kernel
def _rate(terms: np.ndarray, candidate: int, size: int, x: float) -> float:
    return membership_rate(terms[candidate, COHESION], terms[candidate, BASE_VOLUME], x, size)


@inline_kernel
def _cost(terms: np.ndarray, candidate: int, x: float) -> float:
    volume, links = terms[candidate, BASE_VOLUME], terms[candidate, BASE_LINKS]
    return membership_cost(terms[candidate, COHESION], volume, links, x)
