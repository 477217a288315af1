"""Communities in many small components at once. Each is still judged by its own links alone."""

import numpy as np

from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level, Partition
from lbh_spark.graph.memberships.attachment import add_well_linked
from lbh_spark.graph.regions.arguments import own_part
from lbh_spark.graph.regions.node_values import disjoint_union
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.partitions.leiden import run_leiden_by_component
from lbh_spark.inference.replicas import thin_region
from lbh_spark.inference.selection.hints import Hint
from lbh_spark.inference.stability import CLEAR, community_stability
from lbh_spark.model.description_length import CHANCE, nats_saved_by_component
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import SIZE
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.local import LocalEngine

_RESOLUTIONS = (4.0, 2.0, 1.0, 0.5)


def search_small_components(
    components: Components, hint: Hint, overlapping: bool, seed: int
) -> Level:
    """Return communities for the nodes of `components.small`, with one replica."""
    found, hint = [], Hint(hint.size, hint.by_count)
    if batches := components.small_batches:
        own = own_part(components.labels[components.small])
        found = batches.map(
            _search_batch, components=own, hint=hint, overlapping=overlapping, seed=seed
        )
    cover, replica = (disjoint_union([pair[at] for pair in found]) for at in (0, 1))
    return Level(cover, (Partition.of(replica.communities),))


def _search_batch(
    batch: Region, components: np.ndarray, hint: Hint, overlapping: bool, seed: int
) -> tuple[Cover, Cover]:
    """Sweep a few resolutions on the batch and a replica. Each component takes its own best."""
    components = renumber(components)
    graphs = [QuotientGraph.of(region.adjacency) for region in (batch, thin_region(batch, seed))]
    sizes, links = np.bincount(components), np.bincount(components, batch.adjacency.degrees) / 2
    best, best_scores = np.tile(components, (2, 1)), CHANCE * links
    best_scores *= hint.nearness(sizes) if hint.size else 1
    best_scores[hint.covers(sizes)] = np.inf
    labels = np.tile(np.arange(batch.size, dtype=np.int32), (2, 1))
    for step, resolution in enumerate(_RESOLUTIONS, 1):
        for at, graph in enumerate(graphs):
            labels[at] = run_leiden_by_component(graph, components, labels[at], resolution, seed)
        own, statistics = labels[0], graphs[0].statistics_by(labels[0])
        stability = community_stability(Cover.of_labels(own), (Partition.of(labels[1]),))
        stability = np.bincount(components, stability[own]) / sizes
        component_of = np.empty(len(statistics), np.int32)
        component_of[own] = components
        scores = nats_saved_by_component(statistics, component_of)
        scores *= np.bincount(component_of, statistics[:, SIZE] < 2) == 0
        if hint.size:
            logs = np.bincount(components, np.log(statistics[own, SIZE]))
            scores *= hint.nearness(np.exp(logs / sizes))
        scores *= stability * (hint.size is not None or stability >= CLEAR)
        better = scores > best_scores
        best_scores = np.where(better, scores, best_scores)
        best = np.where(better[components], labels + step * batch.size, best)
    cover, replica = (Cover.of_labels(renumber(own.astype(np.int32))) for own in best)
    if overlapping:
        cover = add_well_linked(Regions.whole(batch.adjacency, LocalEngine()), cover, 1.0)
    return cover, replica
