"""The published steps in each region, on the links between its own nodes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lbh_spark.clustering.black_holes import cluster_links
from lbh_spark.config import Config
from lbh_spark.core.arrays import renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.core.region import Region, Regions, side_by_side
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.layout.arranging import arranged
from lbh_spark.layout.embedding import BRIEF_SCHEDULE
from lbh_spark.layout.links import embed_links
from lbh_spark.linkspace.sampling import Sampling, link_space_size, sample_size
from lbh_spark.linkspace.settings import remedy_for, sampling_of
from lbh_spark.membership.translation import Start, start_of
from lbh_spark.regions.network import Network

# From one region's drawing to the next. Each is scaled to a square of side 2.
_PITCH = 2.2


def black_holes_by_region(regions: Regions, sampling: Sampling, run: Run) -> Start:
    """Each node's clusters, and the place of one of its links."""

    def find() -> list[np.ndarray]:
        with run.progress.stage("layout"):
            found = regions.map(_black_holes, (sampling, run.in_task()))
        starts, places, resolved = zip(*found, strict=True)
        run.resolved.update(resolved[0])
        width = math.isqrt(regions.count - 1) + 1
        for number, own in enumerate(places):
            own[:, :2] += _PITCH * np.array(divmod(number, width), np.float32)
        labels, seeds, _ = zip(*starts, strict=True)
        cover = side_by_side(seeds)
        return [
            renumber(np.concatenate(labels)),
            *cover,
            np.concatenate(places).take(regions.places, 0),
        ]

    labels, offsets, communities, places = run.remembered("cluster", find)
    return Start(labels, Cover(offsets, communities), places)


def _black_holes(
    region: Region, shared: tuple[Sampling, Run]
) -> tuple[Start, np.ndarray, dict[str, Any]]:
    whole, run = region.graph(), replace(shared[1], resolved={})
    clusters = np.arange(region.first, region.own.stop, dtype=np.int32)
    places = np.zeros((region.size, run.config.dimensions), np.float32)
    if whole.link_count == 0:
        return (
            Start(clusters, Cover.from_pairs(region.size, clusters[:0], clusters[:0])),
            places,
            {},
        )
    linked = whole.degrees > 0
    nodes, numbers = np.flatnonzero(linked), np.cumsum(linked) - 1
    graph = Graph.from_links(len(nodes), numbers[whole.src], numbers[whole.dst], whole.weight)
    layout = embed_links(graph, shared[0], run, BRIEF_SCHEDULE)
    labels, seeds, _ = start_of(graph, cluster_links(graph, layout, run))
    seeds = Cover.from_pairs(region.size, nodes[seeds.nodes], seeds.communities)
    clusters[nodes] = clusters[nodes[labels]]
    positions = arranged(*layout)
    low, high = positions.min(axis=0), positions.max(axis=0)
    positions = (2 * positions - low - high) / max(float((high - low).max()), 1e-9)
    # Links inside a cluster come last, and so have the last word on where a node lies.
    links = np.argsort(labels[graph.src] == labels[graph.dst], kind="stable")
    places[nodes[np.column_stack((graph.src[links], graph.dst[links])).ravel()]] = positions[
        links.repeat(2)
    ]
    return Start(clusters, seeds), places, run.resolved


def regional_estimate(network: Network, config: Config, usual_alpha: float) -> Estimate:
    """Its ties are those of one region, if every link had two ends of the usual degree."""
    degrees, links = network.degrees.astype(float), network.link_count
    near = 2 * math.ceil(float(degrees @ degrees) / (2 * links))
    sampling = sampling_of(config, usual_alpha)
    region = min(config.region_size + int(degrees.max()) // 2, links)
    ties = region * sample_size(near, sampling.alpha, sampling.beta)
    ties = min(ties, link_space_size(network.degrees.astype(np.int64)))
    return Estimate(len(degrees), links, ties, f"{remedy_for(config)}, lower --region-size", region)
