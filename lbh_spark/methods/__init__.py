"""One short file for each method. The steps that they share are in `steps/` and `stages/`."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from lbh_spark.config import Config
from lbh_spark.detection import Detection
from lbh_spark.graph.network import Network
from lbh_spark.inference.effort import effort_for
from lbh_spark.run import Run
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.stages.preparation import prepare_graph, prepare_regions


def estimate_size(network: Network, config: Config) -> Estimate:
    method = _method(config)
    if config.in_regions(network.link_count):
        return method.estimate_by_region(network, config)
    estimate = method.estimate(network.graph, config)
    if config.preset == "paper":
        return estimate
    sweeps = 1 + effort_for(max(network.link_count, 1)).replicas
    return estimate._replace(swept_nodes=sweeps * estimate.nodes)


def find_communities(network: Network, run: Run) -> Detection:
    method = _method(run.config)
    if run.config.in_regions(network.link_count):
        regions, weighing = prepare_regions(network, run)
        found = method.detect_by_region(regions, run)
    else:
        graph, weighing = prepare_graph(network.graph, run)
        found = method.detect(graph, run)
    if weighing and weighing.reversed:
        far, change = ("distant", "drop") if run.config.distances else ("light", "give")
        run.note(
            f"the weights were ignored, since it is the {far} links that lie inside communities; "
            f"if those are the close ones, {change} --distances"
        )
    return replace(found, weighing=weighing)


def _method(config: Config) -> Any:
    return import_module(f"{__name__}.{config.method}")
