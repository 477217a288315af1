"""Run one peer on an edge list, at its defaults and, unless it is built for more, on one thread.

Only the chosen peer is imported, so the time and memory of this process are the peer's own.
"""

import argparse
import os
import random
import tempfile
from collections.abc import Callable, Iterable
from contextlib import chdir
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy import ndarray

Communities = Iterable[Iterable[int]]


def oslom(edges: "ndarray", seed: int) -> Communities:
    if not version("pyoslom").startswith("0.1."):
        raise SystemExit("needs pyoslom 0.1: later versions do not run the authors' OSLOM")
    from pyoslom import OSLOM

    graph = _networkx(edges)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        # OSLOM's seeds start at 1.
        levels = OSLOM(random_state=seed + 1).fit(graph).cluster_["clusters"]
    return levels[0].values()


def infomap(edges: "ndarray", seed: int) -> Communities:
    from infomap import Infomap

    search = Infomap(silent=True, seed=seed + 1)
    search.add_links(edges)
    search.run()
    return _grouped(search.get_modules(-1).items())


def plm(edges: "ndarray", seed: int) -> Communities:
    """NetworKit's parallel Louvain method, on every core."""
    import networkit

    networkit.setSeed(seed, False)
    networkit.setNumberOfThreads(os.cpu_count() or 1)
    found = networkit.community.PLM(_networkit(edges), refine=True).run().getPartition()
    return _grouped(enumerate(found.getVector()))


def graphframes(edges: "ndarray", seed: int) -> Communities:
    """Ten rounds of label propagation, on every core. PYSPARK_SUBMIT_ARGS must name the jars."""
    import pandas
    from graphframes import GraphFrame
    from pyspark.sql import SparkSession

    settings: dict[str, Any] = {"spark.driver.host": "127.0.0.1", "spark.ui.enabled": False}
    settings |= {"spark.driver.memory": "12g", "spark.sql.shuffle.partitions": 4}
    spark = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()
    with tempfile.TemporaryDirectory() as scratch:
        spark.sparkContext.setCheckpointDir(scratch)
        links = spark.createDataFrame(pandas.DataFrame(edges, columns=["src", "dst"]))
        links = links.union(links.select("dst", "src")).cache()
        graph = GraphFrame(links.selectExpr("src as id").distinct(), links)
        return _grouped(graph.labelPropagation(maxIter=10).select("id", "label").collect())


def leiden(edges: "ndarray", seed: int) -> Communities:
    return _igraph(edges).community_leiden(objective_function="modularity")


def lfm(edges: "ndarray", seed: int) -> Communities:
    import networkit

    networkit.setSeed(seed, False)
    graph = _networkit(edges)
    cover = networkit.community.LFM(graph, networkit.scd.LFMLocal(graph)).run().getCover()
    return _grouped((node, c) for node in graph.iterNodes() for c in cover.subsetsOf(node))


def slpa(edges: "ndarray", seed: int) -> Communities:
    from cdlib import algorithms

    return algorithms.slpa(_networkx(edges)).communities


def demon(edges: "ndarray", seed: int) -> Communities:
    from cdlib import algorithms

    # CDlib has no default for epsilon; this is that of the demon package it calls.
    return algorithms.demon(_networkx(edges), epsilon=0.25).communities


def lpanni(edges: "ndarray", seed: int) -> Communities:
    from cdlib import algorithms

    return algorithms.lpanni(_networkx(edges)).communities


def cpm(edges: "ndarray", seed: int) -> Communities:
    """Clique percolation."""
    from networkx.algorithms.community import k_clique_communities

    return k_clique_communities(_networkx(edges), 4)


PEERS: dict[str, Callable[["ndarray", int], Communities]] = {
    peer.__name__: peer
    for peer in (oslom, infomap, leiden, lfm, slpa, demon, lpanni, cpm, plm, graphframes)
}
FOR_SPEED = ("plm", "graphframes")  # the accuracy benchmark runs these only when asked


def _grouped(memberships: Iterable[Any]) -> Communities:
    members: dict[int, list[int]] = {}
    for node, community in memberships:
        members.setdefault(community, []).append(node)
    return members.values()


def _networkit(edges: "ndarray") -> Any:
    import networkit

    graph = networkit.Graph(int(edges.max()) + 1)
    graph.addEdges(tuple(edges.T.astype("uint64", order="C")))
    graph.removeSelfLoops()
    graph.removeMultiEdges()
    return graph


def _igraph(edges: "ndarray") -> Any:
    import igraph

    return igraph.Graph(edges=edges).simplify()


def _networkx(edges: "ndarray") -> Any:
    import networkx

    graph = networkx.Graph()
    graph.add_edges_from(edges[edges[:, 0] != edges[:, 1]].tolist())
    return graph


def _read_edges(path: str) -> tuple["ndarray", "ndarray"]:
    """The node names, and the edges (edges, 2) as positions among them."""
    import numpy as np

    try:
        ends = np.loadtxt(path, np.int64, usecols=(0, 1), ndmin=2)
    except ValueError:
        ends = np.loadtxt(path, str, usecols=(0, 1), ndmin=2, encoding="utf-8")
    names, edges = np.unique(ends, return_inverse=True)
    return names, edges.reshape(-1, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("edges", help="two names a line, gzipped or not")
    parser.add_argument("out", help="file to write, one community a line")
    parser.add_argument("--seed", type=int, default=0)
    parsed = parser.parse_args()

    # Thread pools read these when their library loads, which is why NumPy is imported late.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    import numpy as np

    # igraph and CDlib draw from these two global generators.
    random.seed(parsed.seed)
    np.random.seed(parsed.seed)
    names, edges = _read_edges(parsed.edges)
    communities = PEERS[parsed.peer](edges, parsed.seed)
    with open(parsed.out, "w", encoding="utf-8") as out:
        for members in communities:
            out.write("\t".join(map(str, names[list(members)].tolist())) + "\n")


if __name__ == "__main__":
    main()
