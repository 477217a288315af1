"""One node's Gibbs moves: drop a community or none, then draw one to add or none.

With x = k / s, a set S of s communities has the log probability

    ln(s! P(s)) - (s - 1) surcharge
    + sum over c in S of (ln share_c - e_c ln(1 + x / V_c) - w_c x / 2)
    + sum over neighbours j of ln(background + sum over shared c of w_c / (s s_j (V_c + x)))

where V_c, e_c and w_c are c's volume, inside links and cohesion without the node.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.jit import bare, inlined
from lbh_spark.core.processor import quick_exp, quick_log
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence
from lbh_spark.model.likelihood import INSIDE, SIZE, VOLUME
from lbh_spark.search.candidates import (
    COHESION,
    HELD,
    LINKS,
    LOG_ODDS,
    ODDS,
    RATE,
    ROOM,
    SHARE,
    Desk,
    View,
    fetch_ahead,
    view_of,
)
from lbh_spark.search.rows import Rows

# A community's cohesion is drawn towards the mean as if by this much volume, so that a few nodes
# cannot live on a lucky link.
_COHESION_PRIOR = 20.0


class Parameters(NamedTuple):
    tallies: np.ndarray  # float64 (communities, 3): SIZE, VOLUME, and links INSIDE
    cohesion: float  # the mean over communities
    background: float
    memberships: float
    count_prior: np.ndarray  # float64 (2, room of the widest row + 1)
    overlapping: bool
    surcharges: np.ndarray  # float64 (nodes,): nats for each community after a node's first
    seed: int
    sweep: int  # 0 moves no node, and only counts its links


@bare
def resample(
    nodes: np.ndarray,
    evidence: Evidence,
    rows: Rows,
    model: Parameters,
    desk: Desk,
    drawn: Rows,
    sureness: np.ndarray,
) -> None:
    """Write new rows for `nodes` into `drawn`, and how sure each was to stay as it is.

    The evidence gives each neighbour as the start of its row.
    """
    for index, node in enumerate(nodes):
        fetch_ahead(nodes, index, evidence, rows)
        view, row = view_of(node, evidence, rows, model.background, desk), rows.starts[node]
        held = int(rows.pool[row] + 0)
        _describe(desk, view, held, model)
        most = rows.starts[node + 1] - row - 2 if model.overlapping else 1
        held, sureness[node] = _moved(node, held, most, desk, view, evidence.counts, model)
        _count_inside(desk, view, held, evidence.counts)
        _write(drawn, row, desk, held)


@inlined
def _moved(
    node: int, before: int, most: int, desk: Desk, view: View, counts: np.ndarray, model: Parameters
) -> tuple[int, float]:
    """How many communities it then holds; and if it tried and kept each, the chance of that."""
    own, held, sure, scored, stay, best = desk.own, before, 1.0, -1, -np.inf, -np.inf
    tried = 0
    # A node in more communities makes more moves: two with one or two, and seven with thirty.
    for move in range(int(most**0.5) if model.sweep and (view.found > 1 or held == 0) else 0):
        draw, left = (model.sweep << 32) + 2 * move, -1
        dropped = int(uniform(model.seed, node, draw) * (held + model.overlapping))
        if dropped < held:
            left, held = own[dropped], held - 1
            tried |= 1 << min(left, 62)
            desk.facts[left, HELD], own[dropped] = 0.0, own[held]
        # Dropping just what the last move added leaves its scores standing.
        if dropped != scored:
            scored, stay, best = held, -np.inf, -np.inf
            for size in range(max(held, 1), min(held + 1, most) + 1):
                score = model.count_prior[int(size == before), size]
                score += _score(desk, view, counts, held, size) - model.surcharges[node] * (
                    size - 1
                )
                if size == held:
                    stay = score
                else:
                    best = _offered(desk, view, counts, held, score)
        added, chance = _drawn(desk, view, stay, best, uniform(model.seed, node, draw + 1))
        own[held] = added
        held, sure = held + (added >= 0), sure * chance * (added == left)
    return held, sure * (tried == (1 << min(held, 62)) - 1 or view.found < 2)


@inlined
def _describe(desk: Desk, view: View, held: int, model: Parameters) -> None:
    """Each candidate as it is without the node."""
    tallies, facts = model.tallies, desk.facts
    for candidate in range(view.found):
        community, member = desk.communities[candidate], candidate < held
        whole = tallies[community, VOLUME]
        volume = max(whole - view.degree / held if member else whole, 1e-9)
        links = min(max(tallies[community, INSIDE], 0.0) / max(whole, 1e-9), 0.5) * volume
        share = (tallies[community, SIZE] - member) / model.memberships
        facts[candidate, SHARE], facts[candidate, HELD] = share + 1e-300, 0.0
        facts[candidate, ROOM], facts[candidate, LINKS] = volume, links
        facts[candidate, COHESION] = (2 * links + _COHESION_PRIOR * model.cohesion) / (
            volume + _COHESION_PRIOR
        )


@inlined
def _score(desk: Desk, view: View, counts: np.ndarray, held: int, size: int) -> float:
    """The terms of the communities held, in a set of `size`."""
    facts, own, stake = desk.facts, desk.own, view.degree / size
    # A move starts from one of size + 1 choices, which the odds must make up for.
    score, product = -quick_log(size + 1.0), 1.0
    for slot in range(held):
        facts[own[slot], HELD] = _rate(facts, own[slot], size, stake)
        score += quick_log(facts[own[slot], SHARE]) - _crowding(facts, own[slot], stake)
    _fill_rates(desk, view)
    # Products stand in for sums of logarithms, which would cost most of the time.
    for near in range(view.width):
        if len(counts):
            score += counts[view.start + near] * quick_log(desk.rates[near])
        else:
            product *= desk.rates[near]
            if product < 1e-200:
                score, product = score + quick_log(product), 1.0
    return score + quick_log(product)


@inlined
def _offered(desk: Desk, view: View, counts: np.ndarray, held: int, score: float) -> float:
    """Give each candidate the log odds of the set with it added, and return the best."""
    facts, stake, best = desk.facts, view.degree / (held + 1), -np.inf
    for candidate in range(view.found):
        facts[candidate, RATE] = _rate(facts, candidate, held + 1, stake)
        facts[candidate, ODDS] = facts[candidate, SHARE]
        facts[candidate, LOG_ODDS] = score - _crowding(facts, candidate, stake)
    for entry in range(view.filled):
        joined, near = desk.entries[entry], desk.holders[entry]
        ratio = 1 + facts[joined, RATE] / desk.rates[near]
        if len(counts):
            facts[joined, LOG_ODDS] += counts[view.start + near] * quick_log(ratio)
        else:
            facts[joined, ODDS] *= ratio
            if facts[joined, ODDS] > 1e200:
                facts[joined, LOG_ODDS] += quick_log(facts[joined, ODDS])
                facts[joined, ODDS] = 1.0
    for slot in range(held):
        facts[desk.own[slot], LOG_ODDS] = -np.inf
    for candidate in range(view.found):
        facts[candidate, LOG_ODDS] += quick_log(facts[candidate, ODDS])
        best = max(best, facts[candidate, LOG_ODDS])
    return best


@inlined
def _drawn(desk: Desk, view: View, stay: float, best: float, chance: float) -> tuple[int, float]:
    """A candidate in proportion to its odds, or -1 for staying as it is; and its probability."""
    if best == -np.inf:
        return -1, 1.0
    facts, top, total = desk.facts, max(stay, best), 0.0
    for candidate in range(view.found):
        total += quick_exp(facts[candidate, LOG_ODDS] - top)
        facts[candidate, ODDS] = total
    total, passed = total + quick_exp(stay - top), 0
    for candidate in range(view.found):
        passed += facts[candidate, ODDS] <= chance * total
    if passed == view.found:
        return -1, quick_exp(stay - top) / total
    return passed, quick_exp(facts[passed, LOG_ODDS] - top) / total


@inlined
def _count_inside(desk: Desk, view: View, held: int, counts: np.ndarray) -> None:
    """Share each link out among the communities that explain it."""
    facts, entries, holders = desk.facts, desk.entries, desk.holders
    for slot in range(held):
        facts[desk.own[slot], HELD] = _rate(facts, desk.own[slot], held, view.degree / held)
        facts[desk.own[slot], LINKS] = 0.0
    _fill_rates(desk, view)
    for entry in range(view.filled):
        count = counts[view.start + holders[entry]] if len(counts) else 1.0
        share = facts[entries[entry], HELD] / desk.rates[holders[entry]]
        facts[entries[entry], LINKS] += count * share


@inlined
def _write(drawn: Rows, row: int, desk: Desk, held: int) -> None:
    pool, inside = drawn.pool, drawn.inside
    pool[row] = held
    for slot in range(held):
        place, community = row + slot + 1, desk.communities[desk.own[slot]]
        while place > row + 1 and pool[place - 1] > community:
            pool[place], inside[place] = pool[place - 1], inside[place - 1]
            place -= 1
        pool[place], inside[place] = community, desk.facts[desk.own[slot], LINKS]


@inlined
def _fill_rates(desk: Desk, view: View) -> None:
    """The rate of each of the node's links, times the neighbour's number of communities."""
    for near in range(view.width):
        desk.rates[near] = desk.floors[near]
    for entry in range(view.filled):
        desk.rates[desk.holders[entry]] += desk.facts[desk.entries[entry], HELD]


@inlined
def _rate(facts: np.ndarray, candidate: int, size: int, stake: float) -> float:
    """w_c / (s (V_c + x)): what sharing the community adds to a link's rate."""
    return facts[candidate, COHESION] / (size * (facts[candidate, ROOM] + stake))


@inlined
def _crowding(facts: np.ndarray, candidate: int, stake: float) -> float:
    """What a newcomer costs: it thins the links already there, and more links are expected."""
    thinning = facts[candidate, LINKS] * quick_log(1 + stake / facts[candidate, ROOM])
    return thinning + facts[candidate, COHESION] * stake / 2
