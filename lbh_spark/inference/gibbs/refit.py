"""Refitting all of a node's memberships at once, by sharing its links among them.

A Gibbs move changes one membership, so a node in ten communities needs many sweeps to find them.
Here the node sends t_c of its links to each community c around it, and t_0 to the background. In
the terms of `model/likelihood.py`, its link to j then has a rate in proportion to

    t_0 s_j / 2m + sum over j's communities c of t_c / V_c

A few EM steps find the t, and drop the communities that explain less than they cost to name.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.inference.gibbs.moves import Parameters
from lbh_spark.inference.gibbs.state import State
from lbh_spark.inference.gibbs.workspace import (
    FLOORS,
    LINKS,
    NEIGHBOURS,
    Filled,
    Workspace,
    count_links,
    gather_candidates,
    prefetch_neighbours,
    write_row,
)
from lbh_spark.model.statistics import SIZE, VOLUME
from lbh_spark.runtime.kernels.intrinsics import quick_log
from lbh_spark.runtime.kernels.jit import inline_kernel, no_alloc_kernel

# More terms of each candidate: 1 / V_c, the nats to name it, t_c, the next t_c, and the nats that
# it saves. `_WEAKEST` takes the place of a count that is no longer needed.
_DENSITY, _COST, _SENT, _NEXT, _GAIN, _WEAKEST = 0, 1, 2, 3, 5, NEIGHBOURS
_STEPS = 5
# The share of the cost of naming a community that is charged. At the full cost, few seeds grow.
_PRICE = 0.6
# Added to a community's volume, so that a few nodes cannot draw all their neighbours.
_VOLUME_PRIOR = 10.0
# The share of its links that a node is first taken to send to the background.
_BACKGROUND = 0.3


@no_alloc_kernel
def refit_nodes(
    nodes: np.ndarray,
    adjacency: Adjacency,
    state: State,
    model: Parameters,
    space: Workspace,
    drawn: State,
    stay_chances: np.ndarray,
) -> None:
    """Write new rows for `nodes` into `drawn`. It takes the arguments of `resample_nodes`."""
    for index, node in enumerate(nodes):
        prefetch_neighbours(nodes, index, adjacency, state)
        filled = gather_candidates(node, adjacency, state, 1 / model.volume, space)
        row = state.starts[node]
        before = int(state.pool[row] + 0)
        live = _list_contenders(space, filled, adjacency.weights, before, model)
        live = _share_links(space, filled, adjacency.weights, live)
        held = _keep_largest(space, live, state.starts[node + 1] - row - 2)
        same = held == before
        for slot in range(held):
            same &= space.own[slot] < before
        stay_chances[node] = same
        write_row(drawn, row, space, held, _SENT)


@inline_kernel
def _list_contenders(
    space: Workspace, filled: Filled, weights: np.ndarray, held: int, model: Parameters
) -> int:
    """List in `space.own` the candidates that would pay if they had no rival, or else the best."""
    terms, statistics = space.terms, model.statistics
    count_links(space, filled, weights)
    live, best, most = 0, -1, -np.inf
    for candidate in range(filled.found):
        links, neighbours = terms[candidate, LINKS], terms[candidate, NEIGHBOURS]
        terms[candidate, _SENT] = 0.0
        if neighbours < 2 and candidate >= held:
            continue
        community, member = space.communities[candidate], candidate < held
        volume = statistics[community, VOLUME] - (filled.degree / held if member else 0.0)
        density = terms[candidate, _DENSITY] = 1 / (max(volume, 0.0) + _VOLUME_PRIOR)
        size = max(statistics[community, SIZE] - member, 0.0) + 1
        cost = terms[candidate, _COST] = _PRICE * quick_log(model.memberships / size)
        background = filled.degree * terms[candidate, FLOORS] / max(neighbours, 1.0) + 1e-300
        gain = links * (quick_log(1 + links * density / background) - 1 + _BACKGROUND) - cost
        if gain > 0:
            terms[candidate, _SENT], space.own[live] = links, candidate
            live += 1
        if gain > most:
            best, most = candidate, gain
    if live == 0 and best >= 0:
        terms[best, _SENT], space.own[0], live = terms[best, LINKS], best, 1
    return live


@inline_kernel
def _share_links(space: Workspace, filled: Filled, weights: np.ndarray, live: int) -> int:
    """Run the EM steps on the first `live` of `space.own`, and return how many are left there."""
    terms, entries, holders, rates = space.terms, space.entries, space.holders, space.rates
    count, background = filled.entries, _BACKGROUND * filled.degree
    for step in range(_STEPS):
        count = _drop_entries(space, count)
        for near in range(filled.width):
            rates[near] = background * space.floors[near]
        for entry in range(count):
            rates[holders[entry]] += terms[entries[entry], _SENT] * terms[entries[entry], _DENSITY]
        for candidate in space.own[:live]:
            terms[candidate, _NEXT] = terms[candidate, _GAIN] = 0.0
        for entry in range(count):
            candidate, near = entries[entry], holders[entry]
            weight = weights[filled.start + near] if len(weights) else 1.0
            share = terms[candidate, _SENT] * terms[candidate, _DENSITY] / rates[near]
            terms[candidate, _NEXT] += weight * share
            if step:
                terms[candidate, _GAIN] -= weight * quick_log(max(1 - share, 1e-7))
        background = filled.degree
        for candidate in space.own[:live]:
            terms[candidate, _SENT] = terms[candidate, _NEXT]
            terms[candidate, _GAIN] -= terms[candidate, _NEXT] + terms[candidate, _COST]
            background -= terms[candidate, _NEXT]
        background = max(background, 0.0) + min(0.6, 0.06 * filled.degree)
        if live < 2:
            break
        if step:
            before, live = live, _drop_losers(space, filled, count, live, step == _STEPS - 1)
            if live == before:
                break
    return live


@inline_kernel
def _drop_entries(space: Workspace, count: np.uint64) -> np.uint64:
    """Keep the entries of the candidates that the node still sends links to."""
    entries, holders, kept = space.entries, space.holders, np.uint64(0)
    for entry in range(count):
        entries[kept], holders[kept] = entries[entry], holders[entry]
        kept += np.uint64(space.terms[entries[entry], _SENT] > 0)
    return kept


@inline_kernel
def _drop_losers(space: Workspace, filled: Filled, count: np.uint64, live: int, last: bool) -> int:
    """Drop the candidates that do not pay, but never the largest. Return how many are left.

    Rivals for the same links would all go together. So until the `last` step, one goes only if it
    is the weakest on many of its links.
    """
    terms, entries, holders, least = space.terms, space.entries, space.holders, space.rates
    largest, losing = space.own[0], False
    for candidate in space.own[:live]:
        terms[candidate, _WEAKEST] = 0.0
        losing |= terms[candidate, _GAIN] < 0
        largest = candidate if terms[candidate, _SENT] > terms[largest, _SENT] else largest
    if not losing:
        return live
    for near in range(filled.width):
        least[near] = np.inf
    for entry in range(count):
        least[holders[entry]] = min(least[holders[entry]], terms[entries[entry], _GAIN])
    for entry in range(count):
        weakest = terms[entries[entry], _GAIN] <= least[holders[entry]]
        terms[entries[entry], _WEAKEST] += 1 - _BACKGROUND if weakest else -_BACKGROUND
    kept = 0
    for candidate in space.own[:live]:
        ripe = last or terms[candidate, _WEAKEST] >= 0
        if candidate != largest and terms[candidate, _GAIN] < 0 and ripe:
            terms[candidate, _SENT] = 0.0
        else:
            space.own[kept] = candidate
            kept += 1
    return kept


@inline_kernel
def _keep_largest(space: Workspace, live: int, room: int) -> int:
    """Drop the candidates with the fewest links, until the rest fit the node's row."""
    own, terms = space.own, space.terms
    for slot in range(room if live > room else 0):
        for other in range(slot + 1, live):
            if terms[own[other], _SENT] > terms[own[slot], _SENT]:
                own[slot], own[other] = own[other], own[slot]
    return min(live, room)
