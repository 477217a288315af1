"""One graph in every format, and what is wrong with a broken one."""

import gzip
import json
import re
from xml.sax.saxutils import quoteattr

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from lbh_spark import InputError, detect
from tests.support import AWKWARD_NAMES, planted, reference_data


def gml(edges):
    ids = {name: number for number, name in enumerate({name: 0 for e in edges for name in e})}
    escaped = {name: re.sub(r'[&"\r]', lambda m: f"&#{ord(m[0])};", name) for name in ids}
    lines = [f'node [ id {ids[name]} label "{escaped[name]}" ]' for name in ids]
    lines += [f"edge [ source {ids[u]} target {ids[v]} value 2 ]" for u, v in edges]
    return "graph [\n" + "\n".join(lines) + "\n]\n"


def graphml(edges):
    lines = [f"<edge source={quoteattr(u)} target={quoteattr(v)}/>" for u, v in edges]
    return '<?xml version="1.0"?>\n<graphml><graph>\n' + "\n".join(lines) + "\n</graph></graphml>"


def json_lines(edges):
    rows = ({"weight": 2, "to": v, "from": u} for u, v in edges)
    return "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)


def pajek(edges):
    ids = {name: number for number, name in enumerate({name: 0 for e in edges for name in e}, 1)}
    lines = [f"*Vertices {len(ids)}", *(f'{ids[name]} "{name}"' for name in ids), "*Edges"]
    return "\n".join(lines + [f"{ids[u]} {ids[v]} 2" for u, v in edges]) + "\n"


def matrix_market(edges):
    header = f"%%MatrixMarket matrix coordinate real general\n% note\n999 999 {len(edges)}\n"
    return header + "".join(f"{u} {v} 2\n" for u, v in edges)


WRITERS = [gml, graphml, json_lines, pajek, matrix_market]
named_edges = st.lists(st.lists(AWKWARD_NAMES, min_size=2, max_size=2, unique=True), min_size=1)


@pytest.mark.parametrize("write", WRITERS[:4])
@given(edges=named_edges, encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_awkward_names_come_back(read, pairs, write, edges, encoding):
    if write is pajek:  # it has no escapes
        edges = [
            [re.sub(r'["\r\n]', lambda m: f"\\{ord(m[0])}", name) for name in e] for e in edges
        ]
    network = read(write(edges).encode(encoding))
    assert {frozenset(map(str, pair)) for pair in pairs(network)} == set(map(frozenset, edges))


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_line_ends_and_compression_change_nothing(read, pairs, write, end):
    text = write([("1", "2"), ("2", "3")]).replace("\n", end)
    found = pairs(read(gzip.compress(text.encode())))
    assert [tuple(map(int, pair)) for pair in found] == [(1, 2), (2, 3)]


@pytest.mark.parametrize("write", WRITERS[:4])
def test_a_code_page_is_read_with_a_note(read, pairs, write):
    network = read(write([("Zoë", "René")]).encode("cp1252"))
    assert pairs(network) == [("René", "Zoë")] and "cp1252" in network.notes[0]


@pytest.mark.parametrize("write", [gml, json_lines, pajek])
def test_an_invalid_byte_in_utf8_is_reported_rather_than_all_accents_misread(read, write):
    with pytest.raises(InputError, match="not valid text"):
        read(write([("Zoë", "René"), ("René", "B?")]).encode().replace(b"?", b"\xe9"))


def test_what_other_libraries_write_gives_the_same_communities_on_both_engines(spark, tmp_path):
    edges = np.random.default_rng(0).permutation(planted(outside=0.03)[0] + 1)
    graph, expected = nx.Graph(edges[:, ::-1].tolist()), detect(edges).communities
    named = igraph.Graph.TupleList(edges.astype(str).tolist())
    writers = {
        "a.gml": lambda path: nx.write_gml(graph, path),
        "a.graphml": lambda path: nx.write_graphml(graph, path),
        "a.gexf": lambda path: nx.write_gexf(graph, path),
        "a.net": lambda path: nx.write_pajek(graph, path),
        "b.graphml": named.write_graphml,
        "b.gml": named.write_gml,
        "a.mtx": lambda path: scipy.io.mmwrite(
            path, nx.to_scipy_sparse_array(graph, sorted(graph))
        ),
    }
    for name, write in writers.items():
        write(str(tmp_path / name))
        assert detect(tmp_path / name, engine="local").communities == expected, name
    for name in ("a.mtx", "a.graphml"):
        assert detect(tmp_path / name, spark=spark).communities == expected


@pytest.mark.parametrize(
    ("entries", "cause"), [("1 2\n2 4\n", "'4' is no index"), ("1 2\n", "2 entries are declared")]
)
def test_a_matrix_that_the_executors_read_is_checked_too(spark, tmp_path, entries, cause):
    path = tmp_path / "a.mtx"
    path.write_text(f"%%MatrixMarket matrix coordinate pattern general\n3 3 2\n{entries}")
    with pytest.raises(InputError, match=cause):
        detect(path, spark=spark)


@pytest.mark.parametrize("write", [gml, json_lines, pajek, matrix_market])
def test_weights_are_read_only_when_asked_for(read, write):
    text = write([("1", "2")])
    assert not read(text).graph.weighted and "--weight-column" in " ".join(read(text).notes)
    assert read(text, weight_column="weight").graph.weight.tolist() == [2]


def test_pajek_lists_and_matrices_are_edges_and_partitions_are_not(read, pairs):
    text = "*Network n\n*Vertices 4\n*Arcslist\n1 2 3\n*Matrix\n0 0 0 0\n0 0 0 5\n"
    assert pairs(read(text + "*Partition p\n*Vertices 4\n1\n1\n")) == [(1, 2), (1, 3), (2, 4)]


LAUGHS = '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]><graphml/>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAUGHS, "line 2: XML entities are refused"),
        ("<graphml><graph>\n<edge source='a' target='b'/>", "line 2: .*truncated"),
        ("<graphml><graph>\n<edge source='a'/></graph></graphml>", "line 2: .*and a target$"),
        ("<graphml><graph/><graph/></graphml>", "a second graph"),
        ("<graphml><graph><node id='" + "x" * 2**21, "longer than the limit"),
        ("<html></html>", "only GraphML and GEXF"),
        ("graph [\nedge [ source 1 target 2 ]", "line 2: .*truncated"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "line 2: node '1' is declared twice"),
        ('graph [\nlabel "open ]', "line 2: a quote is never closed"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: an edge needs two vertices from 1 to 2"),
        ('{"source": 1, "target": 2}\n{"source": 1.5, "target": 2}\n', "line 2"),
        ('{"source": 1, "target": 2}\n' + "[" * 50_000, "line 2"),
        ('{"source": 1, "target": "' + "x" * 2**21, "line 1: the line is longer"),
        ('{\n "nodes": []\n}', "JSON other than JSON Lines"),
        ('{"directed": false, "multigraph": false, "nodes": [], "links": []}', "line 1"),
        (matrix_market([(1, 2), (2, 3)])[:-6], "2 entries are declared and 1 follow"),
        (matrix_market([(1, 1000)]), "line 4: '1000' is no index"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "square"),
    ],
    ids=lambda value: value[:24],
)
def test_a_broken_file_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"edges.txt.*{message}"):
        read(text)


def test_bad_edges_can_be_skipped_and_counted(read):
    network = read("[1, 2]\n[2, 3]\nnonsense\n[3, null]\n", skip_bad_lines=True)
    assert network.graph.link_count == 2 and network.dropped["bad_lines"] == 2


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=100)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), st.binary(max_size=3)), max_size=4))
def test_a_damaged_file_is_read_or_clearly_refused(read, write, damage):
    content = write([("1", "2"), ("2", "3"), ("3", "4")]).encode()
    for place, length, put in damage:
        start = int(place * len(content))
        content = content[:start] + put + content[start + length :]
    try:
        assert read(content).graph.link_count > 0
    except InputError as error:
        assert "edges.txt" in str(error)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("got-edges.csv", 107, 352),
        ("got-network.graphml", 107, 352),
        ("quaker-edges.csv", 96, 162),
        ("poetry-little-review-edges.csv", 391, 2426),
        ("out.moreno_lesmis", 77, 254),
        ("les_miserables.gml", 77, 254),
        ("soc-dolphins.mtx", 62, 159),
        ("zachary.net", 34, 78),
        ("collins2007.txt", 1622, 9074),
    ],
)
def test_published_files_need_no_flags(read, name, nodes, edges):
    graph = read(reference_data(f"formats/{name}")).graph
    assert (graph.node_count, graph.link_count) == (nodes, edges)
