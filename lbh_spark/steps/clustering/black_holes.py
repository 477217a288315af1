"""Finding the black holes in a layout."""

import numpy as np

from lbh_spark.detection import Clusters
from lbh_spark.graph.batches import make_link_communities
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import count_labels, group_by
from lbh_spark.steps.clustering.dbscan import cluster_planes
from lbh_spark.steps.clustering.eps import downsample_curve, estimate_eps, k_distances
from lbh_spark.steps.layout.links import Layout
from lbh_spark.steps.layout.space import SOFTENING


def cluster_points(layout: Layout, run: Run) -> Clusters:
    """Run DBSCAN on each plane, with eps from its own k-distance curve. Noise is -1."""
    planes, order = group_by(layout.plane_of, count_labels(layout.plane_of))
    positions = layout.positions[order]
    min_points = run.setting("min_points", 2 * run.config.dimensions + 1)
    if run.config.eps is None:
        eps = estimate_eps(positions, planes, min_points, SOFTENING)
    else:
        eps = np.full(len(planes) - 1, run.config.eps)
    largest = np.diff(planes).argmax()
    points = positions[planes[largest] : planes[largest + 1]]
    curve = downsample_curve(k_distances(points, min_points - 1, SOFTENING))
    labels = np.empty(len(order), np.int32)
    labels[order] = cluster_planes(positions, planes, eps, min_points)
    used = {"eps": run.setting("eps", float(eps[largest])), "min_points": min_points}
    return Clusters(labels, used | {"eps_curve": curve})


def cluster_links(graph: Graph, layout: Layout, run: Run) -> Clusters:
    """Return each link's community, separating links that lie together but do not touch."""
    with run.progress.stage("cluster"):
        labels, parameters = cluster_points(layout, run)
        return Clusters(make_link_communities(graph, labels), parameters)
