"""Graphs and paths that many tests share."""

from contextlib import contextmanager
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from lbh_spark.config.generating import LfrOptions
from lbh_spark.evaluation.lfr.generation import generate
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import NO_WEIGHTS, Graph
from lbh_spark.inference.effort import effort_for
from lbh_spark.runtime.kernels.arrays import segment_ids
from lbh_spark.steps.linkspace.ties import concatenate_rows

ROOT = Path(__file__).parent.parent
# For a JVM that does not run long enough to repay its optimising compiler, or its bytecode checks.
SHORT_LIVED = (
    "-XX:TieredStopAtLevel=1 -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)


def reference_data(name):
    """A published graph from the folder beside the checkout; the test is skipped without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data set {name} is not in ../shared/data")
    return path


@contextmanager
def force_multilevel():
    """Search a graph of several regions as if it were too large for one task.

    It gets few replicas and finalists, and quotient graphs in several regions, as a large one does.
    """

    def effort(links):
        return effort_for(links)._replace(replicas=2, finalists=3)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lbh_spark.inference.partitions.candidates.effort_for", effort)
        patch.setattr("lbh_spark.inference.partitions.contraction._MOST_VERTICES", 0)
        patch.setattr("lbh_spark.inference.partitions.multilevel._LARGER", 1)
        yield


def clique(nodes):
    return list(combinations(nodes, 2))


def graph_of(edges, weight=NO_WEIGHTS):
    """A Graph of the distinct pairs, with the nodes that occur numbered in ascending order."""
    pairs = np.array(sorted({(min(u, v), max(u, v)) for u, v in edges if u != v}))
    nodes, ends = np.unique(pairs, return_inverse=True)
    ends = ends.reshape(-1, 2)
    return Graph.from_links(len(nodes), ends[:, 0], ends[:, 1], weight)


def planted(groups=8, size=24, inside=0.45, outside=0.004, seed=0):
    """Edges, and the ring of communities planted in them; each shares two nodes with the next."""
    rng = np.random.default_rng(seed)
    count = groups * (size - 2)
    truth = [{(g * (size - 2) + i) % count for i in range(size)} for g in range(groups)]
    edges = [pair for group in truth for pair in clique(sorted(group)) if rng.random() < inside]
    edges += [pair for pair in clique(range(count)) if rng.random() < outside]
    return np.array(edges), truth


def edge_lists(nodes=14):
    """A Hypothesis strategy for small lists of pairs with no self-loop."""
    node = st.integers(0, nodes - 1)
    pairs = st.tuples(node, node).filter(lambda pair: pair[0] != pair[1])
    return st.lists(pairs, min_size=1, max_size=60)


def tie_weights(ties):
    """A TieGraph as {(point, target): weight}, checking that no tie is listed twice."""
    rows = concatenate_rows(ties.map(lambda rows: rows))
    pairs = list(zip(segment_ids(rows.offsets).tolist(), rows.targets.tolist(), strict=True))
    assert len(set(pairs)) == len(pairs)
    return dict(zip(pairs, rows.weights.tolist(), strict=True))


def as_sets(communities):
    return {frozenset(community) for community in communities}


def write_edges(path, edges):
    path.write_text("".join("\t".join(map(str, edge)) + "\n" for edge in edges))
    return str(path)


def cover_of(communities):
    pairs = np.array([(node, c) for c, members in enumerate(communities) for node in members])
    return Cover.from_pairs(pairs[:, 0].max() + 1, *pairs.T)


def members_of(cover):
    offsets, nodes = cover.members()
    return [nodes[start:end].tolist() for start, end in pairwise(offsets)]


def levels_of(result):
    """The rows of `hierarchy/`, level by level."""
    rows = result._tables["hierarchy"].to_pylist()
    return [[row for row in rows if row["level"] == n] for n in range(len(result.run["levels"]))]


AWKWARD_NAMES = st.sampled_from(
    ["<script>", "=1+1", "'=1", "a\tb", "a\nb", "a\r\nb", "007", "7", "NA", "null", "&amp;", "#1"]
) | st.text("ab ,;|\"'<&=-@[]#%\\é中", min_size=1, max_size=6)


def lfr(**options):
    """Edges and communities of a generated graph, with `options` as for `lbh generate`."""
    graph, cover = generate(LfrOptions(**options))
    return np.column_stack((graph.src, graph.dst)), members_of(cover)


def heavy(memberships=3, overlap=1.0, nodes=800, seed=0):
    """A share `overlap` of the nodes are in several communities, with ten links in each."""
    degree = 12.5 * (1 + overlap * (memberships - 1))
    degrees = {"mean_degree": degree, "max_degree": int(1.2 * degree)}
    shape = {"min_size": 20 if overlap == 1 else 45, "max_size": 35 if overlap == 1 else 60}
    return lfr(
        nodes=nodes, mu=0.2, overlap=overlap, memberships=memberships, seed=seed, **degrees, **shape
    )


def two_levels(seed=0):
    """Edges, 4 communities of 120 nodes, and the 16 of 30 that lie in them."""
    rng, (src, dst) = np.random.default_rng(seed), np.triu_indices(480, 1)
    chance = np.select([src // 30 == dst // 30, src // 120 == dst // 120], [0.4, 0.06], 0.004)
    edges = np.column_stack((src, dst))[rng.random(len(src)) < chance]
    return edges, *(np.arange(480).reshape(count, -1).tolist() for count in (4, 16))
