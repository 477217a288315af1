"""The black hole transformation of the graph itself: a point for each node."""

from itertools import pairwise

import numpy as np

from lbh_spark.clustering.black_holes import cluster_points
from lbh_spark.core.arrays import components
from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import Pack, link_communities
from lbh_spark.core.run import Run
from lbh_spark.core.tasks import Engine
from lbh_spark.layout.embedding import Phase, embed
from lbh_spark.layout.links import Layout, energy_model
from lbh_spark.layout.packing import on_parts
from lbh_spark.linkspace.ties import Piece, TieGraph, deal, even_bounds

# Nodes are grouped once, not twice as links are: 64 nodes are more than many a community.
_SCHEDULE = (Phase(200, -0.5, 0.5, 0.9, 2.0), Phase(60, 0.0, 1.0, 0.8, 0.02))
_TIES_PER_LINK = 2


def embed_nodes(graph: Graph, run: Run) -> Layout:
    plane_of = components(graph.node_count, graph.src, graph.dst)

    def lay_out() -> list[np.ndarray]:
        positions = np.empty((graph.node_count, run.config.dimensions), np.float32)
        parts = plane_of[graph.src]
        for links, ends in on_parts(_embed_pack, graph, parts, run, "layout", _TIES_PER_LINK):
            positions[graph.src[links]], positions[graph.dst[links]] = ends
        return [positions]

    return Layout(run.remembered("layout", lay_out)[0], plane_of)


def _embed_pack(pack: Pack, run: Run) -> np.ndarray:
    """The positions of both ends of each link."""
    with run.progress.stage("layout"), _own_ties(pack, run) as ties:
        model, limit = energy_model(run.config), run.config.distribute_above
        # The steps that this schedule adds on the full graph are not the user's to limit.
        model = model._replace(max_steps=model.max_steps + _SCHEDULE[-1].steps)
        bookmark = run.bookmark(f"layout-part-{pack.number}")
        positions = embed(ties, pack.node_planes, model, limit, run.progress, _SCHEDULE, bookmark)
    return np.stack((positions[pack.src], positions[pack.dst]))


def cluster_nodes(graph: Graph, layout: Layout, run: Run) -> np.ndarray:
    """The community of each link whose ends lie in one cluster. Noise nodes have none."""
    with run.progress.stage("cluster"):
        clusters = cluster_points(layout, run)
        inside = clusters[graph.src] == clusters[graph.dst]
        return link_communities(graph, np.where(inside, clusters[graph.src], np.int32(-1)))


def _own_ties(pack: Pack, run: Run) -> TieGraph:
    """The pack's links as ties. They go to the engine only if they are too many for one task."""
    large = _TIES_PER_LINK * len(pack.src) > run.config.distribute_above
    engine: Engine = run.engine if large else run.engine.driver
    blocks = engine.block_count(_TIES_PER_LINK * len(pack.src))
    bounds = even_bounds(int(pack.node_planes[-1]), blocks)
    spans = list(pairwise(even_bounds(len(pack.src), blocks).tolist()))
    weights = np.ones(len(pack.src), np.float32)
    if len(pack.weight):
        weights = np.maximum(pack.weight / pack.weight.max(), np.float32(1e-9))
    shared = (Piece(pack.src, pack.dst, weights), bounds)
    return TieGraph.gather(engine, _dealt, spans, shared, bounds, add_repeats=False)


def _dealt(span: tuple[int, int], shared: tuple[Piece, np.ndarray]) -> list[Piece]:
    links, bounds = shared
    return deal(Piece(*(array[slice(*span)] for array in links)), bounds, both_ways=True)
