"""One partition that takes each branch of the sweep at its own depth.

No one resolution suits communities of 5 nodes and of 50,000: where the small ones are right, the
large ones are still in tiles. So go from the finest step to the coarsest, and let each community
so far adopt the step's labels if that shortens the description.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.partitions.leiden import MOST_CONTRAST, length_objective
from lbh_spark.inference.partitions.moves import Objective, measure_qualities
from lbh_spark.inference.partitions.rounds import Labelling, move_nodes
from lbh_spark.inference.partitions.sweep import Solution, Sweep
from lbh_spark.model.likelihood import community_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import INSIDE, SIZE, SQUARES, VOLUME
from lbh_spark.runtime.kernels.arrays import count_labels, renumber

# Nats. An unchanged community must not seem to gain through rounding.
_LEAST_GAIN = 1e-6


class _Shares(NamedTuple):
    """Each vertex's share of its community."""

    nats: np.ndarray  # saved over the background
    links: np.ndarray  # inside; a link counts half at either end


def combine_steps(regions: Regions, sweep: Sweep, vertex_of: np.ndarray, seed: int) -> Solution:
    """Return the combined partition of the nodes, after single nodes have moved between its parts.

    Those moves undo the errors of the first contractions, which in a sparse graph are many.
    """
    # Until then, large communities may hold too many strangers to beat the undivided graph.
    steps = [step for step in sweep.steps if step.divided] or sweep.steps
    labels = _choose_branches(regions, steps, vertex_of)
    return move_nodes(regions, Labelling.send(regions, labels[vertex_of]), 1.0, seed)


def _choose_branches(
    regions: Regions, solutions: Sequence[Solution], vertex_of: np.ndarray
) -> np.ndarray:
    best = max(solutions, key=lambda solution: solution.saved).statistics
    objective, sizes = length_objective(best, 1.0), np.bincount(vertex_of)

    def share_evenly(solution: Solution) -> _Shares:
        labels, statistics = solution
        totals = measure_qualities(statistics, objective), statistics[:, INSIDE]
        return _Shares(*(sizes * (total / statistics[:, SIZE])[labels] for total in totals))

    def share_by_links(solution: Solution, even: _Shares) -> _Shares:
        labels, statistics = solution
        inside = regions.concatenate(_count_inside, labels=with_halo(labels[vertex_of]))
        links, contrast = np.bincount(vertex_of, inside) / 2, _log_contrast(statistics, objective)
        return _Shares(even.nats + (links - even.links) * contrast[labels], links)

    def find_adopting(solution: Solution, offered: _Shares) -> np.ndarray:
        excess = _log_contrast(solution.statistics, objective) - math.log(MOST_CONTRAST)
        gains = offered.nats - held.nats
        gains -= (offered.links - held.links) * np.maximum(excess, 0)[solution.labels]
        return _mark_adopting(labels, gains, solution, sizes)

    labels, held = solutions[0].labels, share_by_links(solutions[0], share_evenly(solutions[0]))
    for solution in solutions[1:]:
        # Judging by the average member needs no pass over the links, and rules out most steps.
        if find_adopting(solution, even := share_evenly(solution)).any():
            adopting = find_adopting(solution, offered := share_by_links(solution, even))
            labels = renumber(np.where(adopting, solution.labels + count_labels(labels), labels))
            held = _Shares(*np.where(adopting, offered, held))
    return labels


def _mark_adopting(
    labels: np.ndarray, gains: np.ndarray, offered: Solution, sizes: np.ndarray
) -> np.ndarray:
    """Mark the vertices of the communities that gain, where those are most of an offered one.

    A gain is that of joining all of the offered community, so it holds only if most of it comes.
    """
    gaining = (np.bincount(labels, gains) > _LEAST_GAIN)[labels]
    gathered = np.bincount(offered.labels, sizes * gaining) / offered.statistics[:, SIZE]
    return gaining & (gathered > 0.5)[offered.labels]


def _log_contrast(statistics: np.ndarray, objective: Objective) -> np.ndarray:
    """Return the nats that a link saves by lying in each community rather than the background."""
    rates = community_rate(statistics[:, INSIDE], statistics[:, VOLUME], statistics[:, SQUARES])
    return np.log(np.maximum(rates / objective.rate, 1))


def _count_inside(region: Region, labels: np.ndarray) -> np.ndarray:
    return QuotientGraph.of_region(region).links_within(labels)
