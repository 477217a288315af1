"""The black hole transformation of the graph itself: a point for each node."""

from functools import partial
from itertools import pairwise

import numpy as np

from lbh_spark.detection import Clusters
from lbh_spark.graph.batches import Batch, make_link_communities
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import connected_components
from lbh_spark.steps.clustering.black_holes import cluster_points
from lbh_spark.steps.layout.embedding import Phase, embed_points
from lbh_spark.steps.layout.links import Layout, make_energy_model
from lbh_spark.steps.layout.tasks import map_batches
from lbh_spark.steps.linkspace.ties import TieGraph, TieList, even_bounds, partition_ties

# Nodes are coarsened once, not twice as links are: many communities have fewer than 64 nodes.
_SCHEDULE = (Phase(200, -0.5, 0.5, 0.9, 2.0), Phase(60, 0.0, 1.0, 0.8, 0.02))
_TIES_PER_LINK = 2


def embed_nodes(graph: Graph, run: Run) -> Layout:
    plane_of = connected_components(graph.node_count, graph.src, graph.dst)

    def lay_out() -> np.ndarray:
        positions = np.empty((graph.node_count, run.config.dimensions), np.float32)
        link_planes = plane_of[graph.src]
        for links, ends in map_batches(_embed_batch, graph, link_planes, run, _TIES_PER_LINK):
            positions[graph.src[links]], positions[graph.dst[links]] = ends
        return positions

    return Layout(run.checkpoint("layout", lay_out), plane_of)


def _embed_batch(batch: Batch, run: Run) -> np.ndarray:
    """Lay out a batch's nodes, and return the positions (2, links, dim) of each link's ends."""
    with run.progress.stage("layout"), _build_node_ties(batch, run) as ties:
        model, limit = make_energy_model(run.config), run.config.distribute_above
        # The user's limit does not count the steps that this schedule adds on the full graph.
        model = model._replace(max_steps=model.max_steps + _SCHEDULE[-1].steps)
        bookmark = run.bookmark(f"layout-batch-{batch.number}")
        positions = embed_points(
            ties, batch.node_planes, model, limit, run.progress, _SCHEDULE, bookmark
        )
    return np.stack((positions[batch.src], positions[batch.dst]))


def cluster_nodes(graph: Graph, layout: Layout, run: Run) -> Clusters:
    """Give a link the community of the cluster that holds both its ends. Noise has none."""
    with run.progress.stage("cluster"):
        clusters, parameters = cluster_points(layout, run)
        inside = clusters[graph.src] == clusters[graph.dst]
        labels = np.where(inside, clusters[graph.src], np.int32(-1))
        return Clusters(make_link_communities(graph, labels), parameters)


def _build_node_ties(batch: Batch, run: Run) -> TieGraph:
    """Turn a batch's links into ties, held by the engine only if too many for one task."""
    large = _TIES_PER_LINK * len(batch.src) > run.config.distribute_above
    engine = run.engine if large else run.engine.driver
    blocks = engine.block_count(_TIES_PER_LINK * len(batch.src))
    bounds = even_bounds(int(batch.node_planes[-1]), blocks)
    spans = list(pairwise(even_bounds(len(batch.src), blocks).tolist()))
    weights = np.ones(len(batch.src), np.float32)
    if len(batch.weight):
        weights = np.maximum(batch.weight / batch.weight.max(), np.float32(1e-9))
    produce = partial(_partition_links, links=TieList(batch.src, batch.dst, weights), bounds=bounds)
    return TieGraph.gather(engine, produce, spans, bounds, add_repeats=False)


def _partition_links(span: tuple[int, int], links: TieList, bounds: np.ndarray) -> list[TieList]:
    return partition_ties(
        TieList(*(array[slice(*span)] for array in links)), bounds, both_ways=True
    )
