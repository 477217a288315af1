"""Compiling the default method's kernels ahead of a run, in two processes at once.

Run as a module, it compiles the part that is named, or else both.
"""

import subprocess
import sys
from contextlib import ExitStack, suppress
from itertools import combinations
from pathlib import Path

import numpy as np

from lbh_spark.clustering.black_holes import cluster_links
from lbh_spark.config import Config
from lbh_spark.core.arrays import group_by
from lbh_spark.core.buffers import strings_of
from lbh_spark.core.compile_cache import build_name, cache_for
from lbh_spark.core.graph import Graph
from lbh_spark.core.progress import Progress, Silent
from lbh_spark.core.run import Run
from lbh_spark.core.threads import LocalEngine, available_cores
from lbh_spark.inputs.delimited.dialect import Syntax
from lbh_spark.inputs.delimited.tokens import tokenize
from lbh_spark.inputs.numbers import integers_of
from lbh_spark.layout.links import embed_links
from lbh_spark.linkspace.settings import link_sampling
from lbh_spark.methods.linkblackhole import ALPHA, refined

_CLIQUES, _SIZE = 12, 6


def warm_up(progress: Progress) -> None:
    """Once for each build. What this misses, or fails to compile, the run compiles itself."""
    folder = cache_for(group_by.py_func).cache_path  # type: ignore[attr-defined]
    if folder is None or available_cores() < 2:
        return
    done = Path(folder, f"warm-{build_name()}")
    if done.exists():
        return
    with suppress(OSError), ExitStack() as running:
        Path(folder).mkdir(parents=True, exist_ok=True)
        done.touch()
        running.enter_context(progress.stage("compile"))
        command = [sys.executable, "-m", "lbh_spark.pipeline.warming", "later"]
        helper = running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        running.callback(helper.kill)
        _compile("published")
        helper.wait()


def _compile(part: str) -> None:
    """On a chain of cliques. The two parts take about as long."""
    starts = range(0, _CLIQUES * (_SIZE - 1), _SIZE - 1)
    ends = np.array([pair for at in starts for pair in combinations(range(at, at + _SIZE), 2)])
    graph = Graph.from_links(int(ends.max()) + 1, *ends.T)
    run = Run(Config(), LocalEngine(), Silent())
    if part == "later":
        refined(graph, graph.src // np.int32(_SIZE - 1), run)
        return
    tokenize(b"1 2\n", Syntax(" ", "", "", 0))
    integers_of(strings_of(["1"]))
    cluster_links(graph, embed_links(graph, link_sampling(run, ALPHA), run), run)


if __name__ == "__main__":
    if sys.argv[1:]:
        _compile(sys.argv[1])
    else:
        warm_up(Silent())
