"""The published steps in one task: on a region's own links, or on a small component."""

import math
from typing import Any

import numpy as np

from lbh_spark.config import Config
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.network import Network
from lbh_spark.graph.regions.node_values import disjoint_union
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import SilentProgress
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.steps.clustering.black_holes import cluster_links
from lbh_spark.steps.layout.embedding import BRIEF_SCHEDULE
from lbh_spark.steps.layout.links import embed_links
from lbh_spark.steps.layout.planes import arrange_planes
from lbh_spark.steps.linkspace.sampling import link_space_size, sample_size
from lbh_spark.steps.linkspace.settings import make_sampling, suggest_remedy
from lbh_spark.steps.translation import Start, make_start

# The default's alpha. The later stages mend a rough start, so a link needs few ties however dense
# the graph is.
ALPHA = 2.0
# From one region's drawing to the next. Each is scaled to a square of side 2.
_PITCH = 2.2


def find_start(region: Region, config: Config) -> Start:
    """Find the black holes of a component, as if it were in a file of its own."""
    graph, run = region.graph(), Run(config, LocalEngine(), SilentProgress())
    layout = embed_links(graph, make_sampling(config, ALPHA), run)
    return make_start(graph, cluster_links(graph, layout, run).labels)


def find_start_by_region(regions: Regions, run: Run) -> tuple[Start, dict[str, Any]]:
    """Find each region's black holes. Also return the parameters that the first region used."""
    with run.progress.stage("layout"):
        found = regions.map(_lay_out_region, run=run.in_task())
    labels, seeds, places, parameters = zip(*found, strict=True)
    width = math.isqrt(regions.count - 1) + 1
    for number, own in enumerate(places):
        own[:, :2] += _PITCH * np.array(divmod(number, width), np.float32)
    by_name = np.concatenate(places).take(regions.places, 0)
    start = Start(renumber(np.concatenate(labels)), disjoint_union(seeds), by_name, laid_out=True)
    return start, parameters[0]


def _lay_out_region(
    region: Region, run: Run
) -> tuple[np.ndarray, Cover, np.ndarray, dict[str, Any]]:
    """Return each node's cluster, its seeds and the place of one of its links; and parameters."""
    whole = region.graph()
    clusters = np.arange(region.first, region.own.stop, dtype=np.int32)
    places = np.zeros((region.size, run.config.dimensions), np.float32)
    if whole.link_count == 0:
        return clusters, Cover.from_pairs(region.size, clusters[:0], clusters[:0]), places, {}
    linked = whole.degrees > 0
    nodes, numbers = np.flatnonzero(linked), np.cumsum(linked) - 1
    graph = Graph.from_links(len(nodes), numbers[whole.src], numbers[whole.dst], whole.weight)
    layout = embed_links(graph, make_sampling(run.config, ALPHA), run, BRIEF_SCHEDULE)
    found = cluster_links(graph, layout, run)
    labels, seeds, *_ = make_start(graph, found.labels)
    seeds = Cover.from_pairs(region.size, nodes[seeds.nodes], seeds.communities)
    clusters[nodes] = clusters[nodes[labels]]
    positions = arrange_planes(*layout)
    low, high = positions.min(axis=0), positions.max(axis=0)
    positions = (2 * positions - low - high) / max(float((high - low).max()), 1e-9)
    # Links inside a cluster come last, and so have the last word on where a node lies.
    links = np.argsort(labels[graph.src] == labels[graph.dst], kind="stable")
    ends = np.column_stack((graph.src[links], graph.dst[links])).ravel()
    places[nodes[ends]] = positions[links.repeat(2)]
    return clusters, seeds, places, found.parameters


def estimate_by_region(network: Network, config: Config) -> Estimate:
    """Estimate the ties of one region, as if every link had two ends of the usual degree."""
    degrees, links = network.degrees.astype(float), network.link_count
    near = 2 * math.ceil(float(degrees @ degrees) / (2 * links))
    sampling = make_sampling(config, ALPHA)
    region = min(config.region_size + int(degrees.max()) // 2, links)
    ties = region * sample_size(near, sampling.alpha, sampling.beta)
    ties = min(ties, link_space_size(network.degrees.astype(np.int64)))
    return Estimate(
        len(degrees), links, ties, f"{suggest_remedy(config)}, lower --region-size", region
    )
