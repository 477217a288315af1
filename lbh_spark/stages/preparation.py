"""What comes before a method's own steps: learning what the weights mean, and cutting regions."""

import numpy as np

from lbh_spark.detection import Previous, Weighing
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.network import Network
from lbh_spark.graph.regions.cutting import cut_regions, region_count
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.shards import Shards
from lbh_spark.inference.partitions.ordering import order_nodes
from lbh_spark.inference.weights.curves import learn_curves
from lbh_spark.inference.weights.strengths import learn_strengths, weigh_by_rank
from lbh_spark.run import Run

# Links that the meaning of the weights is learned from, in a graph of several regions.
_SAMPLE = 1 << 17


def prepare_graph(
    graph: Graph, run: Run, earlier: Weighing | None = None
) -> tuple[Graph, Weighing | None]:
    """Replace the weights by strengths, except under the paper preset."""
    if not graph.weighted:
        return graph, None
    if run.config.preset == "paper":
        if run.config.distances:
            return weigh_by_rank(graph), Weighing("by rank")
        return graph, Weighing("as given")
    with run.progress.stage("weigh"):
        return learn_strengths(graph, run.config.seed, run.engine.driver, earlier)


def prepare_regions(
    network: Network, run: Run, updating: Previous | None = None
) -> tuple[Regions, Weighing | None]:
    """Cut regions that have strengths for weights. The engine holds them until the run ends.

    An update keeps the earlier order and strengths, and the shards, in case it must start afresh.
    """
    shards, curves, weighing = network.shards(run.engine.driver), None, None
    count = region_count(shards.link_count, run.config.region_size)
    order, earlier = (updating.order, updating.weighing) if updating else (None, None)
    order = _find_order(shards, count, run) if order is None else order
    if shards.weighted:
        with run.progress.stage("weigh"):
            curves, weighing = learn_curves(shards, order, _SAMPLE, run.config.seed, earlier)
    with run.progress.stage("regions"):
        weigh = curves.weigh if curves else None
        regions = cut_regions(shards, order, count, weigh, run.engine, run.in_task().engine)
    run.held.callback(regions.release)
    if not updating:
        shards.release()
    return regions, weighing


def cut_on_driver(graph: Graph, run: Run) -> Regions:
    """Cut a graph whose weights are strengths already into regions on the driver's threads."""
    count, driver = region_count(graph.link_count, run.config.region_size), run.engine.driver
    if count == 1:
        return Regions.whole(graph, driver)
    shards = Shards.of(graph, driver)
    order = _find_order(shards, count, run)
    with run.progress.stage("regions"):
        weigh = (lambda shard: shard.weights) if graph.weighted else None
        return cut_regions(shards, order, count, weigh, driver, run.in_task().engine)


def _find_order(shards: Shards, count: int, run: Run) -> np.ndarray:
    def compute() -> np.ndarray:
        with run.progress.stage("regions"):
            return order_nodes(shards, count, run.config.seed)

    return run.checkpoint("regions", compute)
