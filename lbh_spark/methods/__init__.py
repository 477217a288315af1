"""One short file for each method. `steps` holds what they share."""

from dataclasses import replace
from importlib import import_module

from lbh_spark.config import Config
from lbh_spark.detection import Detection, Weighing
from lbh_spark.graph import Graph
from lbh_spark.methods.run import Run
from lbh_spark.refinement.weights import weighed
from lbh_spark.sizing import Estimate


def estimate_size(graph: Graph, config: Config) -> Estimate:
    estimate: Estimate = import_module(f"{__name__}.{config.method}").estimate(graph, config)
    return estimate


def find_communities(graph: Graph, run: Run) -> Detection:
    weighing = Weighing("as given") if graph.weighted else None
    if graph.weighted and run.config.preset != "paper":
        with run.progress.stage("weigh"):
            graph, weighing = weighed(graph, run.config.seed, run.engine.driver)
    detection: Detection = import_module(f"{__name__}.{run.config.method}").detect(graph, run)
    return replace(detection, weighing=weighing)
