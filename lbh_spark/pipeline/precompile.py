"""Compiling the default method's kernels ahead of a run, in several processes at once.

Run as a module, it compiles the parts that are named, or else all that a small graph needs.
The part `large` is what only a large graph needs, and each executor would compile for itself.
"""

import gc
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from lbh_spark.config import Config
from lbh_spark.config.generating import ShapeOptions
from lbh_spark.evaluation.shapes import generate_shape
from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.memberships.finishing import finish_cover
from lbh_spark.graph.regions.borders import find_border, make_patch
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.shards import Shards, digest_shard
from lbh_spark.hierarchy.cliques import find_clique_level
from lbh_spark.hierarchy.finer import subdivide_communities
from lbh_spark.inference.covers.crossing import add_crossing_groups
from lbh_spark.inference.effort import effort_for
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.partitions.candidates import find_partitions
from lbh_spark.inference.partitions.multilevel import sweep_multilevel
from lbh_spark.interpretation.bridges import Background, find_bridges
from lbh_spark.io.read.delimited.dialect import Syntax
from lbh_spark.io.read.delimited.tokens import tokenize
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.hashes import NameIndex, digest_rows
from lbh_spark.io.read.rows.numbers import parse_integers
from lbh_spark.model.community_graph import community_graph
from lbh_spark.options.spreading import spread_labels
from lbh_spark.pipeline.job import Objects, run_job
from lbh_spark.run import Run
from lbh_spark.runtime.arrow import to_string_array
from lbh_spark.runtime.kernels.arrays import gather_segments, group_by
from lbh_spark.runtime.kernels.cache import build_id, open_cache
from lbh_spark.runtime.local import LocalEngine, available_cores
from lbh_spark.runtime.progress import Progress, SilentProgress
from lbh_spark.steps.clustering.black_holes import cluster_links
from lbh_spark.steps.layout.links import embed_links
from lbh_spark.steps.layout.planes import arrange_planes
from lbh_spark.steps.linkspace.settings import make_sampling
from lbh_spark.steps.regional import ALPHA
from lbh_spark.steps.translation import make_start

_CLIQUES, _SIZE = 12, 6


def warm_up(progress: Progress) -> None:
    """Compile once for each build. What this misses, or fails at, the run compiles itself."""
    folder = open_cache(group_by.py_func).cache_path  # type: ignore[attr-defined]
    if folder is None or not os.access(Path(folder), os.W_OK) or available_cores() < 2:
        return
    done = Path(folder, f"warm-{build_id()}")
    if done.exists():
        return
    with suppress(OSError), ExitStack() as running:
        Path(folder).mkdir(parents=True, exist_ok=True)
        done.touch()
        running.enter_context(progress.stage("compile"))
        processes = min(available_cores(), len(_PARTS))
        own, *others = (list(_PARTS)[at::processes] for at in range(processes))
        helpers = []
        for parts in others:
            command = [sys.executable, "-m", "lbh_spark.pipeline.precompile", *parts]
            helpers.append(
                running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            )
            running.callback(helpers[-1].kill)
        _compile(own)
        for helper in helpers:
            helper.wait()


def _compile(parts: list[str]) -> None:
    """Run the parts on a chain of cliques."""
    starts = range(0, _CLIQUES * (_SIZE - 1), _SIZE - 1)
    ends = np.array([pair for at in starts for pair in combinations(range(at, at + _SIZE), 2)])
    gc.disable()  # the compiler's many objects are searched again and again, to little gain
    try:
        graph = Graph.from_links(int(ends.max()) + 1, *ends.T)
        labels = np.arange(graph.node_count, dtype=np.int32) // np.int32(_SIZE)
        for part in parts:
            (_PARTS | {"large": _compile_large})[part](
                graph, Regions.whole(graph, LocalEngine()), labels
            )
    finally:
        gc.enable()


def _compile_layout(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    run = Run(Config(), regions.engine, SilentProgress())
    cluster_links(graph, embed_links(graph, make_sampling(run.config, ALPHA), run), run)


def _compile_sweep(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    find_partitions(regions, make_start(graph, labels[graph.src]).labels, 0)
    add_crossing_groups(regions, labels)


def _compile_ends(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    """Compile what comes before the method, and after it."""
    tokenize(b"1 2\n", Syntax(" ", "", "", 0))
    parse_integers(to_string_array(["1"]))
    find_clique_level(regions)
    finish_cover(regions, Cover.of_labels(labels), 0.0)
    null = Background.of(
        np.bincount(labels, regions.degrees), {"neutral_links": 1}, graph.link_count
    )
    find_bridges(Adjacency.of(graph), Cover.of_labels(labels), labels, null)


def _compile_gibbs(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    sampler = Sampler(regions, True, 0)
    sampler.measure_retention(sampler.fit(Cover.of_labels(labels)))


def _compile_large(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    # The cover wins on this shape, so the run passes through every stage, in several regions.
    keys = np.concatenate([*generate_shape(ShapeOptions(shape="livejournal", nodes=4000))[1]])
    edges = np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
    config = Config(engine="local", region_size=len(edges) // 6, max_steps=2, nodes="dict")
    kinds = {node: node % 2 for node in np.unique(edges).tolist()}
    first = run_job(edges, config, None, Objects(nodes=kinds))
    # An update in which a new clique is born.
    clique = np.array([*combinations(range(-_SIZE, 1), 2)])
    run_job(np.vstack([edges, clique]), replace(config, nodes=None), None, Objects(previous=first))
    digest_rows(Edges(np.zeros((1, 2), np.int32), to_string_array(["a"])))
    NameIndex.of(to_string_array(["a"])).numbers_of(to_string_array(["a"]))
    regions.engine.map(digest_shard, Shards.of(graph, regions.engine).blocks)
    spread_labels(regions, Cover.of_labels(labels))
    sweep_multilevel([regions], labels, effort_for(graph.link_count), 0)
    regions.map(find_border, bounds=regions.bounds)
    # A graph may call for these or not.
    whole = Cover.of_labels(labels)
    make_patch(whole, attach_uncovered(regions, whole.keep(labels > 0)), 1)
    subdivide_communities(regions, whole, whole)
    community_graph(regions, whole)
    gather_segments(graph.offsets, np.arange(1))
    apart = graph.keep(labels[graph.src] == labels[graph.dst])
    run = Run(Config(), regions.engine, SilentProgress())
    arrange_planes(*embed_links(apart, make_sampling(run.config, ALPHA), run))


# They share few kernels. Given in turn to two processes, they take about as long in each.
_PARTS = {
    "layout": _compile_layout,
    "sweep": _compile_sweep,
    "ends": _compile_ends,
    "overlaps": _compile_gibbs,
}

if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1:])
    else:
        warm_up(SilentProgress())
