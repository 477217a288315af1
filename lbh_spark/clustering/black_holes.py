"""Finding the black holes in a layout."""

import numpy as np

from lbh_spark.clustering.dbscan import cluster
from lbh_spark.clustering.eps import estimate_eps, k_distances, outline
from lbh_spark.core.arrays import group_by, label_count
from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import link_communities
from lbh_spark.core.run import Run
from lbh_spark.layout.links import Layout
from lbh_spark.layout.space import SOFTENING


def cluster_points(layout: Layout, run: Run) -> np.ndarray:
    """DBSCAN on each plane, with eps from its own k-distance curve. Noise is -1."""
    planes, order = group_by(layout.plane_of, label_count(layout.plane_of))
    positions = layout.positions[order]
    min_points = run.setting("min_points", 2 * run.config.dimensions + 1)
    if run.config.eps is None:
        eps = estimate_eps(positions, planes, min_points, SOFTENING)
    else:
        eps = np.full(len(planes) - 1, run.config.eps)
    largest = np.diff(planes).argmax()
    run.setting("eps", float(eps[largest]))
    points = positions[planes[largest] : planes[largest + 1]]
    run.resolved["eps_curve"] = outline(k_distances(points, min_points - 1, SOFTENING))
    labels = np.empty(len(order), np.int32)
    labels[order] = cluster(positions, planes, eps, min_points)
    return labels


def cluster_links(graph: Graph, layout: Layout, run: Run) -> np.ndarray:
    """Link communities. Links that lie together by chance, and do not touch, are told apart."""
    with run.progress.stage("cluster"):
        return link_communities(graph, cluster_points(layout, run))
