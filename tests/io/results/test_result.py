"""Graphs as notebooks hold them, and what a result gives back."""

import subprocess
import sys

import igraph
import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from lbh_spark import InputError, Result, detect
from tests.support import as_sets, clique, planted

matplotlib.use("Agg")
EDGES = planted(outside=0.03)[0]
BOWTIE = clique("abcdef") + clique("fghijk")
WEIGHTS = np.random.default_rng(0).integers(1, 9, len(EDGES))
TABLE = {"weight": WEIGHTS, "target": EDGES[:, 1], "source": EDGES[:, 0]}
OBJECTS = {
    "networkx": lambda: nx.from_pandas_edgelist(
        pd.DataFrame(TABLE), edge_attr=True, create_using=nx.MultiDiGraph
    ),
    "igraph": lambda: igraph.Graph(edges=EDGES, edge_attrs={"weight": WEIGHTS.tolist()}),
    "sparse": lambda: sparse.coo_array((WEIGHTS, EDGES.T), shape=(200, 200)).tocsr(),
    "pandas": lambda: pd.DataFrame(TABLE).astype({"source": "Int64", "target": "category"}),
    "arrow": lambda: pa.table(TABLE),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_every_kind_of_object_gives_the_same_communities(kind):
    plain, weighted = (detect(OBJECTS[kind](), weight_column=name) for name in (None, "weight"))
    assert plain.communities == detect(EDGES).communities
    assert plain.run["parameters"]["engine"] == "local" and "weight" in plain.run["notes"][0]
    expected = detect(np.column_stack((EDGES, WEIGHTS)), weight_column="3")
    assert weighted.communities == expected.communities


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph([("a", "")]), "name is missing"),
        (nx.empty_graph(3), "holds no edges"),
        (sparse.eye(2, 3), "must be square"),
        (pd.DataFrame({"source": ["a", None], "target": ["b", "c"]}), "row 2: .*missing"),
        (pd.DataFrame(-np.ones((5, 5))), "negative"),
    ],
)
def test_an_unusable_object_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        detect(graph)


def test_nodes_of_any_type_come_back_as_they_were():
    graph = nx.relabel_nodes(nx.Graph(BOWTIE), {"a": (0, 1), "f": 6})
    graph.add_node("alone")
    found = detect(graph)
    assert as_sets(found.communities) == as_sets([[(0, 1), *"bcde", 6], [6, *"ghijk"]])
    assert found.overlapping_nodes == [6] and found.communities_of("alone") == []
    assert (0, 1) in found.communities[found.communities_of((0, 1))[0]]
    with pytest.raises(KeyError, match="'6' is no node"):
        found.communities_of("6")
    marked = found.to_networkx(graph)
    assert sorted(marked.nodes[6]["communities"]) == [0, 1] and not graph.nodes[6]
    assert [marked.edges["g", "h"]["community"]] == marked.nodes["g"]["communities"]


def test_a_loaded_result_answers_as_the_original_does(tmp_path):
    found = detect(EDGES, output=tmp_path / "out")
    loaded = Result.load(tmp_path / "out")
    assert (loaded.communities, loaded.run) == (found.communities, found.run)
    assert loaded.overlapping_nodes == found.overlapping_nodes
    links = loaded.to_pandas("links")
    assert links["community"].dtype == "Int64"
    assert links["community"].isna().sum() == found.run["neutral_links"] > 0
    assert loaded.to_networkx().number_of_edges() == found.run["edges"]


def test_cdlib_gets_an_overlapping_clustering():
    pytest.importorskip("cdlib", reason="CDlib comes with the peers group")
    clustering = detect(BOWTIE).to_cdlib()
    assert clustering.overlap and clustering.to_node_community_map()["f"] == [0, 1]


def test_the_plot_has_a_dot_for_each_link_and_the_summary_escapes_names():
    found = detect(clique(["<b>", *"bcdef"]) + clique("fghijk"))
    assert len(np.unique(found.plot().collections[0].get_offsets(), axis=0)) == 30
    assert "&lt;b&gt;, b, c" in found._repr_html_()


def test_a_graph_in_memory_loads_neither_spark_nor_optional_packages():
    code = (
        "import sys, lbh_spark; lbh_spark.detect([(0, 1)]).communities_of(0); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pyspark", "networkx", "igraph", "matplotlib", "cdlib"} & set(loaded)


def test_a_loaded_result_reads_a_table_when_asked_and_outlasts_its_folder(tmp_path):
    first = detect(EDGES, output=tmp_path / "out", region_size=300)
    loaded = Result.load(tmp_path / "out")
    assert loaded.communities == first.communities
    assert not isinstance(loaded._tables.sources["links"], pa.Table)
    detect(BOWTIE, output=tmp_path / "out", overwrite=True)
    for result in (first, loaded):
        assert len(result.to_pandas("links")) == first.run["edges"]
