"""Compiling the default method's kernels ahead of a run, in several processes at once.

Run as a module, it compiles the parts that are named, or else all.
"""

import gc
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from itertools import combinations
from pathlib import Path

import numpy as np

from lbh_spark.clustering.black_holes import cluster_links
from lbh_spark.config import Config
from lbh_spark.core.arrays import gathered, group_by
from lbh_spark.core.borders import border_of, patch_between
from lbh_spark.core.buffers import strings_of
from lbh_spark.core.compile_cache import build_name, cache_for
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.core.progress import Progress, Silent
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.core.threads import LocalEngine, available_cores
from lbh_spark.inputs.delimited.dialect import Syntax
from lbh_spark.inputs.delimited.tokens import tokenize
from lbh_spark.layout.arranging import arranged
from lbh_spark.layout.links import embed_links
from lbh_spark.linkspace.settings import link_sampling
from lbh_spark.membership.attaching import attached
from lbh_spark.membership.finishing import finished
from lbh_spark.membership.translation import start_of
from lbh_spark.methods.linkblackhole import ALPHA
from lbh_spark.rows.edges import Edges
from lbh_spark.rows.marks import Directory, digest_of
from lbh_spark.rows.numbers import integers_of
from lbh_spark.scales.cliques import clique_level
from lbh_spark.scales.ladder import climb
from lbh_spark.search.covers import turns_from
from lbh_spark.search.crossing import with_crossing
from lbh_spark.search.footings import on_blocks
from lbh_spark.search.replicas import replica_of
from lbh_spark.search.sampler import Sampler
from lbh_spark.search.spreading import spread

_CLIQUES, _SIZE = 12, 6


def warm_up(progress: Progress) -> None:
    """Once for each build. What this misses, or fails to compile, the run compiles itself."""
    folder = cache_for(group_by.py_func).cache_path  # type: ignore[attr-defined]
    if folder is None or not os.access(Path(folder), os.W_OK) or available_cores() < 2:
        return
    done = Path(folder, f"warm-{build_name()}")
    if done.exists():
        return
    with suppress(OSError), ExitStack() as running:
        Path(folder).mkdir(parents=True, exist_ok=True)
        done.touch()
        running.enter_context(progress.stage("compile"))
        hands = min(available_cores(), len(_PARTS))
        own, *others = (list(_PARTS)[hand::hands] for hand in range(hands))
        helpers = []
        for parts in others:
            command = [sys.executable, "-m", "lbh_spark.pipeline.warming", *parts]
            helpers.append(
                running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            )
            running.callback(helpers[-1].kill)
        _compile(own)
        for helper in helpers:
            helper.wait()


def _compile(parts: list[str]) -> None:
    """On a chain of cliques."""
    starts = range(0, _CLIQUES * (_SIZE - 1), _SIZE - 1)
    ends = np.array([pair for at in starts for pair in combinations(range(at, at + _SIZE), 2)])
    gc.disable()  # the compiler's many objects are searched again and again, to little gain
    try:
        graph = Graph.from_links(int(ends.max()) + 1, *ends.T)
        labels = np.arange(graph.node_count, dtype=np.int32) // np.int32(_SIZE)
        for part in parts:
            (_PARTS | {"executors": _executors})[part](
                graph, Regions.whole(graph, LocalEngine()), labels
            )
    finally:
        gc.enable()


def _layout(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    run = Run(Config(), regions.engine, Silent())
    cluster_links(graph, embed_links(graph, link_sampling(run, ALPHA), run), run)


def _ladder(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    climb(regions, start_of(graph, labels[graph.src]).labels, 0)
    with_crossing(regions, labels)


def _ends(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    """What comes before the method, and after it."""
    tokenize(b"1 2\n", Syntax(" ", "", "", 0))
    integers_of(strings_of(["1"]))
    clique_level(regions)
    finished(regions, Cover.of_labels(labels), 0.0)


def _overlaps(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    sampler = Sampler(regions, True, 0)
    sampler.steadiness(sampler.elected(Cover.of_labels(labels), brief=True))


def _executors(graph: Graph, regions: Regions, labels: np.ndarray) -> None:
    """What a small run leaves out, and each executor of a large one would compile for itself."""
    digest_of(Edges(np.zeros((1, 2), np.int32), strings_of(["a"])))
    next(turns_from(Cover.of_labels(labels), Sampler(replica_of(regions, 0), True, 0)))
    Directory.of(strings_of(["a"])).numbers_of(strings_of(["a"]))
    spread(regions, Cover.of_labels(labels))
    on_blocks(regions, labels, 2, 0)
    regions.map(border_of, regions.bounds)
    # A graph may call for these or not.
    whole = Cover.of_labels(labels)
    patch_between(whole, attached(regions, whole.keeping(labels > 0)), 1)
    gathered(graph.offsets, np.arange(1))
    apart = graph.keeping(labels[graph.src] == labels[graph.dst])
    run = Run(Config(), regions.engine, Silent())
    arranged(*embed_links(apart, link_sampling(run, ALPHA), run))


# They share few kernels. Dealt in turn to two processes, they take about as long in each.
_PARTS = {"layout": _layout, "ladder": _ladder, "ends": _ends, "overlaps": _overlaps}

if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1:])
    else:
        warm_up(Silent())
