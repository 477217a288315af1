"""Dividing a graph into regions, with its weights turned into strengths on the way."""

import numpy as np

from lbh_spark.core.graph import Graph
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.regions.cutting import cut, region_count
from lbh_spark.regions.network import Network
from lbh_spark.regions.ordering import ordered
from lbh_spark.regions.strengths import learned
from lbh_spark.regions.strips import Strips
from lbh_spark.search.weighing import by_rank, weighed

# Links that the meaning of the weights is learned from, in a graph of several regions.
_SAMPLE = 1 << 17


def with_strengths(graph: Graph, run: Run) -> Graph:
    """Under the default preset, its weights give way to what they turn out to mean."""
    if not graph.weighted or run.config.preset == "paper":
        return by_rank(graph) if run.config.distances else graph
    with run.progress.stage("weigh"):
        graph, run.resolved["weighing"] = weighed(graph, run.config.seed, run.engine.driver)
    return graph


def divided(network: Network, run: Run) -> Regions:
    """Regions that the run's engine holds until the run ends."""
    strips, strengths = network.strips(run.engine.driver), None
    order = _order(strips, run)
    if strips.weighted:
        with run.progress.stage("weigh"):
            strengths, run.resolved["weighing"] = learned(strips, order, _SAMPLE, run.config.seed)
    with run.progress.stage("regions"):
        count, inner = region_count(strips.link_count, run.config.region_size), run.in_task().engine
        regions = cut(strips, order, count, strengths and strengths.of, run.engine, inner)
    run.held.callback(regions.release)
    strips.release()
    return regions


def in_regions(graph: Graph, run: Run) -> Regions:
    """Regions on the driver's threads, of a graph whose weights are strengths already."""
    count, driver = region_count(graph.link_count, run.config.region_size), run.engine.driver
    if count == 1:
        return Regions.whole(graph, driver)
    strips = Strips.of(graph, driver)
    order, weights = _order(strips, run), (lambda strip: strip.weights) if graph.weighted else None
    with run.progress.stage("regions"):
        return cut(strips, order, count, weights, driver, run.in_task().engine)


def _order(strips: Strips, run: Run) -> np.ndarray:
    def find() -> list[np.ndarray]:
        with run.progress.stage("regions"):
            return [
                ordered(
                    strips, region_count(strips.link_count, run.config.region_size), run.config.seed
                )
            ]

    return run.remembered("regions", find)[0]
