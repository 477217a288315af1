"""How hard the search works on a graph of a given size. This is the one place that says.

Effort falls with the square root of the links, so time still rises with them. A small graph needs
more, since each close call shows in its answer; a large one averages them away.
"""

from typing import NamedTuple

# The links at which effort is 1.
_USUAL = 1 << 16
LEAST_OCTAVES = 0.5


class Effort(NamedTuple):
    replicas: int  # on which the resolution sweep is repeated
    octaves: float  # of resolution, from one step of the sweep to the next
    iterations: int  # of Leiden, at each step
    finalists: int  # steps of a multilevel sweep in which single nodes then move
    patience: int  # turns of the cover search in which it must gain something
    turn_rounds: int  # of Gibbs moves, in each turn of it
    rounds: int  # of Gibbs moves, before the vote
    votes: int  # further sweeps, which are counted
    checks: int  # sweeps of a new chain, for the confidence of each membership


def effort_for(links: int) -> Effort:
    effort = (_USUAL / links) ** 0.5
    return Effort(
        replicas=round(_clip(8 * effort**2, 1, 8)),
        octaves=_clip(0.35 / effort, LEAST_OCTAVES, 2),
        iterations=round(_clip(effort, 1, 2)),
        finalists=round(_clip(48 * effort**2, 1, 12)),
        patience=round(_clip(4 * effort, 1, 6)),
        turn_rounds=round(_clip(effort, 0, 1)),
        rounds=round(_clip(16 * effort, 4, 14)),
        votes=round(_clip(24 * effort, 12, 96)),
        checks=round(_clip(24 * effort, 4, 24)),
    )


def _clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
