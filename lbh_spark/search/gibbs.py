"""One node's Gibbs moves: drop a community or none, then draw one to add or none."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import position, widest
from lbh_spark.core.jit import inlined, kernel
from lbh_spark.core.processor import prefetch, quick_exp, quick_log
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence
from lbh_spark.membership.attaching import MOST_ASKED
from lbh_spark.model.likelihood import INSIDE, SIZE, VOLUME
from lbh_spark.search.rows import READ_AHEAD, Rows

# A community's cohesion is drawn towards the mean as if by this much volume, so that a few nodes
# cannot live on a lucky link.
_COHESION_PRIOR = 20.0
# What is known of each candidate community. _HELD is its _RATE if the node is in it, or else 0.
_SHARE, _COHESION, _ROOM, _LINKS, _RATE, _HELD, _ODDS, _LOG_ODDS = range(8)
# Nodes ahead whose neighbours' rows are fetched. Their own rows and lists come sooner still.
_AHEAD = 2
# Nats behind the best choice at which another is never drawn.
_HOPELESS = 16.0


class Parameters(NamedTuple):
    tallies: np.ndarray  # float64 (communities, 3): SIZE, VOLUME, and links INSIDE
    cohesion: float  # the mean over communities
    background: float
    memberships: float
    count_prior: np.ndarray  # float64 (2, room of the widest row + 1)
    overlapping: bool
    surcharges: np.ndarray  # float64 (nodes,): nats for each community after a node's first


@kernel
def resample(
    nodes: np.ndarray,
    evidence: Evidence,
    rows: Rows,
    drawn: Rows,
    model: Parameters,
    seed: int,
    sweep: int,
) -> None:
    """Write new rows for `nodes` into `drawn`. Sweep 0 moves none, and only counts their links.

    The evidence gives each neighbour as the start of its row.

    With x = k / s, a set S of s communities has the log probability

        ln(s! P(s)) - (s - 1) surcharge
        + sum over c in S of (ln share_c - e_c ln(1 + x / V_c) - w_c x / 2)
        + sum over neighbours j of ln(background + sum over shared c of w_c / (s s_j (V_c + x)))

    where V_c, e_c and w_c are c's volume, inside links and cohesion without the node.
    """
    offsets, neighbours, counts, degrees = evidence
    starts, pool, longest = rows.starts, rows.pool, widest(offsets)
    # The communities around the node are its candidates, and an entry is one neighbour's
    # membership. Loops run flat over entries: short nested ones would defeat branch prediction.
    room = min((longest + 1) * model.count_prior.shape[1], len(pool)) + READ_AHEAD
    entries, holders = np.empty(room, np.uint32), np.empty(room, np.uint32)
    room = min(room, len(model.tallies)) + 1
    candidate_of = np.full(len(model.tallies), -1, np.int32)
    communities, facts = np.empty(room, np.uint32), np.empty((room, 8))
    floors, rates, own = np.empty(longest), np.empty(longest), np.empty(room, np.uint32)

    for index, node in enumerate(nodes):
        _fetch_ahead(nodes, index, offsets, neighbours, starts, pool)
        start, degree, row = np.uint64(offsets[node]), degrees[node], starts[node]
        width = np.uint64(offsets[node + 1]) - start
        held = before = pool[row]
        most = starts[node + 1] - row - 1 if model.overlapping else 1
        for slot in range(held):
            communities[slot] = pool[row + slot + 1]
            candidate_of[communities[slot]], own[slot] = slot, slot
        filled, hubs = _gathered(
            neighbours, start, width, pool, model.background, entries, holders, floors
        )
        found = _candidates(entries, filled, held, communities, candidate_of)
        if hubs:
            around = neighbours[start : start + width]
            filled = _looked_up(around, pool, communities[:found], entries, holders, filled)
        _describe(facts, communities, candidate_of, found, held, degree, model)

        scored, stay, best = -1, -np.inf, -np.inf
        # A node in more communities makes more moves: two with one or two, and seven with thirty.
        for move in range(int(most**0.5) if sweep and (found > 1 or held == 0) else 0):
            draw = (sweep << 32) + 2 * move
            dropped = int(uniform(seed, node, draw) * (held + model.overlapping))
            if dropped < held:
                facts[own[dropped], _HELD] = 0.0
                held -= 1
                own[dropped] = own[held]
            # Dropping just what the last move added leaves its scores standing.
            stale = dropped != scored
            if stale:
                scored, stay, best = held, -np.inf, -np.inf
            largest = min(held + 1, most) if stale else 0
            for size in range(max(held, 1), largest + 1):
                stake = degree / size
                score = model.count_prior[int(size == before), size]
                score -= model.surcharges[node] * (size - 1)
                score = _prior(score, facts, own, held, size, stake)
                _fill_rates(rates, floors, width, entries, holders, filled, facts)
                score = _with_links(score, rates, width, counts, start)
                if size == held:
                    stay = score
                    continue
                _offer(facts, found, size, stake, score)
                _add_gains(facts, entries, holders, filled, rates, counts, start)
                best = max(best, _best_offer(facts, found, own, held))
            if best > stay - _HOPELESS:
                added = _drawn(facts, found, stay, best, uniform(seed, node, draw + 1))
                if added >= 0:
                    own[held] = added
                    held += 1

        for slot in range(held):
            facts[own[slot], _HELD] = _rate(facts, own[slot], held, degree / held)
            facts[own[slot], _LINKS] = 0.0
        _fill_rates(rates, floors, width, entries, holders, filled, facts)
        _count_inside(facts, entries, holders, filled, rates, counts, start)
        _write(drawn.pool, drawn.inside, row, communities, facts, own, held)


@inlined
def _write(
    pool: np.ndarray,
    inside: np.ndarray,
    row: int,
    communities: np.ndarray,
    facts: np.ndarray,
    own: np.ndarray,
    held: int,
) -> None:
    pool[row] = held
    for slot in range(held):
        place = row + slot + 1
        while place > row + 1 and pool[place - 1] > communities[own[slot]]:
            pool[place], inside[place] = pool[place - 1], inside[place - 1]
            place -= 1
        pool[place], inside[place] = communities[own[slot]], facts[own[slot], _LINKS]


@inlined
def _fetch_ahead(
    nodes: np.ndarray,
    index: int,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    starts: np.ndarray,
    pool: np.ndarray,
) -> None:
    later = nodes[min(index + 4 * _AHEAD, len(nodes) - 1)]
    prefetch(pool, starts[later])
    prefetch(neighbours, offsets[later])
    later = nodes[min(index + _AHEAD, len(nodes) - 1)]
    for slot in range(np.uint64(offsets[later]), np.uint64(offsets[later + 1])):
        prefetch(pool, neighbours[slot])


@inlined
def _gathered(
    neighbours: np.ndarray,
    start: np.uint64,
    width: np.uint64,
    pool: np.ndarray,
    background: float,
    entries: np.ndarray,
    holders: np.ndarray,
    floors: np.ndarray,
) -> tuple[np.uint64, bool]:
    """List the neighbours' memberships. Say how many there are, and if a hub's were left out."""
    filled, hubs = np.uint64(0), False
    for near in range(width):
        row = np.uint64(neighbours[start + near])
        held = pool[row]
        floors[near] = background * max(held, 1)
        if held > MOST_ASKED:
            hubs = True
            continue
        for slot in range(READ_AHEAD):
            entries[filled + np.uint64(slot)] = pool[row + np.uint64(slot + 1)]
            holders[filled + np.uint64(slot)] = near
        for slot in range(READ_AHEAD, held):
            entries[filled + np.uint64(slot)] = pool[row + np.uint64(slot + 1)]
            holders[filled + np.uint64(slot)] = near
        filled += np.uint64(held)
    return filled, hubs


@kernel
def _looked_up(
    neighbours: np.ndarray,
    pool: np.ndarray,
    candidates: np.ndarray,
    entries: np.ndarray,
    holders: np.ndarray,
    filled: np.uint64,
) -> np.uint64:
    """A hub offers no candidates, but counts for those that it holds."""
    for near, row in enumerate(neighbours):
        end = row + pool[row] + 1
        for candidate in range(len(candidates) if pool[row] > MOST_ASKED else 0):
            place = position(pool, row + 1, end, candidates[candidate])
            if place < end and pool[place] == candidates[candidate]:
                entries[filled], holders[filled] = candidate, near
                filled += np.uint64(1)
    return filled


@inlined
def _candidates(
    entries: np.ndarray,
    filled: np.uint64,
    held: int,
    communities: np.ndarray,
    candidate_of: np.ndarray,
) -> int:
    """Number the entries' communities after the node's own, and say how many there are."""
    found = held
    for entry in range(filled):
        community = communities[np.uint32(found)] = entries[entry]
        known = candidate_of[community]
        entries[entry] = candidate_of[community] = found if known < 0 else known
        found += known < 0
    return found


@inlined
def _describe(
    facts: np.ndarray,
    communities: np.ndarray,
    candidate_of: np.ndarray,
    found: int,
    held: int,
    degree: float,
    model: Parameters,
) -> None:
    """Each candidate as it is without the node. `candidate_of` is cleared for the next."""
    tallies = model.tallies
    for candidate in range(found):
        community, member = communities[candidate], candidate < held
        candidate_of[community] = -1
        whole = tallies[community, VOLUME]
        volume = max(whole - degree / held if member else whole, 1e-9)
        links = min(max(tallies[community, INSIDE], 0.0) / max(whole, 1e-9), 0.5) * volume
        share = (tallies[community, SIZE] - member) / model.memberships
        facts[candidate, _SHARE], facts[candidate, _HELD] = share + 1e-300, 0.0
        facts[candidate, _ROOM], facts[candidate, _LINKS] = volume, links
        facts[candidate, _COHESION] = (2 * links + _COHESION_PRIOR * model.cohesion) / (
            volume + _COHESION_PRIOR
        )


@inlined
def _prior(
    score: float, facts: np.ndarray, own: np.ndarray, held: int, size: int, stake: float
) -> float:
    """With the terms of a set of `size` that do not depend on the links."""
    # A move starts from one of size + 1 choices, which the odds must make up for.
    score -= quick_log(size + 1.0)
    for slot in range(held):
        facts[own[slot], _HELD] = _rate(facts, own[slot], size, stake)
        score += quick_log(facts[own[slot], _SHARE])
        score -= _crowding(facts, own[slot], stake)
    return score


@inlined
def _with_links(
    score: float, rates: np.ndarray, width: np.uint64, counts: np.ndarray, start: np.uint64
) -> float:
    # Products stand in for sums of logarithms, which would cost most of the time.
    product = 1.0
    for near in range(width):
        if len(counts):
            score += counts[start + near] * quick_log(rates[near])
        else:
            product *= rates[near]
            if product < 1e-200:
                score, product = score + quick_log(product), 1.0
    score += quick_log(product)
    return score


@inlined
def _offer(facts: np.ndarray, found: int, size: int, stake: float, score: float) -> None:
    """What joining each candidate costs."""
    for candidate in range(found):
        facts[candidate, _RATE] = _rate(facts, candidate, size, stake)
        facts[candidate, _ODDS] = facts[candidate, _SHARE]
        facts[candidate, _LOG_ODDS] = score - _crowding(facts, candidate, stake)


@inlined
def _add_gains(
    facts: np.ndarray,
    entries: np.ndarray,
    holders: np.ndarray,
    filled: np.uint64,
    rates: np.ndarray,
    counts: np.ndarray,
    start: np.uint64,
) -> None:
    """How much likelier each candidate makes the links to its members."""
    for entry in range(filled):
        joined, near = entries[entry], holders[entry]
        ratio = 1 + facts[joined, _RATE] / rates[near]
        if len(counts):
            facts[joined, _LOG_ODDS] += counts[start + near] * quick_log(ratio)
        else:
            facts[joined, _ODDS] *= ratio
            if facts[joined, _ODDS] > 1e200:
                facts[joined, _LOG_ODDS] += quick_log(facts[joined, _ODDS])
                facts[joined, _ODDS] = 1.0


@inlined
def _best_offer(facts: np.ndarray, found: int, own: np.ndarray, held: int) -> float:
    best = -np.inf
    for slot in range(held):
        facts[own[slot], _LOG_ODDS] = -np.inf
    for candidate in range(found):
        facts[candidate, _LOG_ODDS] += quick_log(facts[candidate, _ODDS])
        best = max(best, facts[candidate, _LOG_ODDS])
    return best


@inlined
def _count_inside(
    facts: np.ndarray,
    entries: np.ndarray,
    holders: np.ndarray,
    filled: np.uint64,
    rates: np.ndarray,
    counts: np.ndarray,
    start: np.uint64,
) -> None:
    """Share each link out among the communities that explain it."""
    for entry in range(filled):
        count = counts[start + holders[entry]] if len(counts) else 1.0
        share = facts[entries[entry], _HELD] / rates[holders[entry]]
        facts[entries[entry], _LINKS] += count * share


@inlined
def _rate(facts: np.ndarray, candidate: int, size: int, stake: float) -> float:
    """w_c / (s (V_c + x)): what sharing the community adds to a link's rate."""
    return facts[candidate, _COHESION] / (size * (facts[candidate, _ROOM] + stake))


@inlined
def _fill_rates(
    rates: np.ndarray,
    floors: np.ndarray,
    width: np.uint64,
    entries: np.ndarray,
    holders: np.ndarray,
    filled: np.uint64,
    facts: np.ndarray,
) -> None:
    """The rate of each of the node's links, times the neighbour's number of communities."""
    for near in range(width):
        rates[near] = floors[near]
    for entry in range(filled):
        rates[holders[entry]] += facts[entries[entry], _HELD]


@inlined
def _crowding(facts: np.ndarray, candidate: int, stake: float) -> float:
    """What a newcomer costs: it thins the links already there, and more links are expected."""
    thinning = facts[candidate, _LINKS] * quick_log(1 + stake / facts[candidate, _ROOM])
    return thinning + facts[candidate, _COHESION] * stake / 2


@inlined
def _drawn(facts: np.ndarray, found: int, stay: float, best: float, chance: float) -> int:
    """A candidate with probability in proportion to its odds, or -1 for staying as it is."""
    top, total = max(stay, best), 0.0
    for candidate in range(found):
        gap = facts[candidate, _LOG_ODDS] - top
        total += quick_exp(gap) if gap > -_HOPELESS else 0.0
        facts[candidate, _ODDS] = total
    point, passed = chance * (total + quick_exp(stay - top)), 0
    for candidate in range(found):
        passed += facts[candidate, _ODDS] <= point
    return passed if passed < found else -1
