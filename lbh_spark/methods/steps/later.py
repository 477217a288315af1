"""The stages that the default preset adds to any method's clusters."""

from dataclasses import replace

import numpy as np

from lbh_spark.detection import Detection
from lbh_spark.graph import Graph
from lbh_spark.membership.labelling import link_labels
from lbh_spark.methods.run import Run
from lbh_spark.methods.steps.dividing import in_regions
from lbh_spark.methods.steps.levels import report_level
from lbh_spark.methods.steps.refining import partition_of, refine
from lbh_spark.methods.steps.warm_start import carried_forward, starts_warm
from lbh_spark.refinement.model import MOST_MEMBERSHIPS
from lbh_spark.refinement.overlap import Sampler
from lbh_spark.regions.region import Regions
from lbh_spark.tasks import Parts


def later_stages(
    regions: Regions,
    clusters: np.ndarray,
    run: Run,
    places: np.ndarray | None = None,
    most: int = MOST_MEMBERSHIPS,
) -> Detection:
    """Refine clusters of nodes at every scale, and report one level."""
    sampler = Sampler(regions, most, run.config.seed)
    if starts_warm(run):
        choice, warm = carried_forward(clusters, sampler, run)
        return replace(report_level(choice, sampler, run, places), warm_start=warm)
    return report_level(refine(clusters, sampler, run), sampler, run, places)


def refined(
    graph: Graph, clusters: np.ndarray, run: Run, most: int = MOST_MEMBERSHIPS
) -> Detection:
    """The later stages for clusters of the links of a graph that the driver holds."""
    regions = in_regions(graph, run)
    start = partition_of(graph, clusters)[regions.order]
    return on_driver(later_stages(regions, start, run, most=most))


def on_driver(found: Detection) -> Detection:
    assert isinstance(found.links, Parts)
    return replace(found, links=link_labels(found.links))
