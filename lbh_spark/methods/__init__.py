"""One short file for each method. The steps that they share are in the rooms below."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from lbh_spark.config import Config
from lbh_spark.core.detection import Detection, Weighing
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.regions.dividing import with_strengths
from lbh_spark.regions.network import Network


def estimate_size(network: Network, config: Config) -> Estimate:
    method = _method(config)
    if _by_region(network, config):
        return method.estimate_by_region(network, config)
    return method.estimate(network.graph, config)


def find_communities(network: Network, run: Run) -> Detection:
    method = _method(run.config)
    if _by_region(network, run.config):
        found = method.detect_by_region(network, run)
    else:
        found = method.detect(with_strengths(network.graph, run), run)
    as_given = Weighing("by rank" if run.config.distances else "as given")
    weighing = run.resolved.pop("weighing", as_given if network.weighted else None)
    if weighing and weighing.reversed:
        far, change = ("distant", "drop") if run.config.distances else ("light", "give")
        run.note(
            f"the weights were ignored, since it is the {far} links that lie inside communities; "
            f"if those are the close ones, {change} --distances"
        )
    return replace(found, weighing=weighing)


def _method(config: Config) -> Any:
    return import_module(f"{__name__}.{config.method}")


def _by_region(network: Network, config: Config) -> bool:
    return config.by_region and network.link_count > config.region_size
