"""How hard the search works on a graph of a given size. This is the one place that says.

Effort falls with the square root of the links, so time still rises with them. A small graph needs
more, since each close call shows in its answer; a large one averages them away.
"""

from typing import NamedTuple

# The links at which effort is 1.
_USUAL = 1 << 16


class Effort(NamedTuple):
    replicas: int  # thinned copies of the graph that climb the ladder too
    octaves: float  # of resolution, from one rung to the next
    passes: int  # of Leiden, for each rung
    rounds: int  # of Gibbs moves, before the vote
    votes: int  # further sweeps, which are counted
    checks: int  # those of a new chain, which tell how steady each membership is


def effort_for(links: int) -> Effort:
    effort = (_USUAL / links) ** 0.5
    return Effort(
        replicas=round(_within(8 * effort**2, 1, 8)),
        octaves=_within(0.35 / effort, 0.5, 2),
        passes=round(_within(effort, 1, 2)),
        rounds=round(_within(16 * effort, 4, 14)),
        votes=round(_within(24 * effort, 12, 96)),
        checks=round(_within(24 * effort, 4, 24)),
    )


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
