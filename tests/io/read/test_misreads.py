"""Files that are easily read as another graph than the one they hold."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import InputError, detect
from lbh_spark.io import read as reading
from tests.support import clique

EDGES = sorted([*clique(range(5)), *clique(range(5, 10)), (4, 5)])
NAMED = [(f"g{u}", f"g{v}") for u, v in EDGES]
MATRIX = np.zeros((10, 10), int)
MATRIX[tuple(np.transpose(EDGES))] = 1
MATRIX += MATRIX.T
FRAME = pd.DataFrame(MATRIX, *[[f"g{n}" for n in range(10)]] * 2)
AFTER = {n: [v for u, v in EDGES if u == n] for n in range(10)}


def lines(pattern, head=""):
    return head + "".join(
        pattern.format(u=u, v=v, n=n + 700) + "\n" for n, (u, v) in enumerate(EDGES)
    )


def lists(pattern, joint, name="{}"):
    return "".join(
        pattern.format(name.format(n), joint.join(map(name.format, later))) + "\n"
        for n, later in AFTER.items()
    )


NUMBERED_FILES = {
    "floats": lines("{u},{v}.0", "source,target\n"),
    "decimal commas": lines("{u};{v},0", "source;target\n"),
    "savetxt": "".join(f"{u:.18e} {v:.18e}\n" for u, v in EDGES),
    "row numbers": lines("{n}\t{u}\t{v}"),
    "R's row names": lines('"{n}" {u} {v}', '"from" "to"\n'),
    "Neo4j": lines("{u},1990,{v},KNOWS", ":START_ID(Person),since,:END_ID(Person),:TYPE\n"),
    "bare matrix": "".join(" ".join(map(str, row)) + "\n" for row in MATRIX),
    "numbered matrix": pd.DataFrame(MATRIX).to_csv(),
    "headed matrix": pd.DataFrame(MATRIX).to_csv(index=False),
    "adjacency list": "# by NetworkX\n" + lists("{} {}", " "),
    "adjacency list with colons": lists("{}: {}", ", "),
    "removed edges": lines("{u} {v} +1 5", "% sym dynamic\n9 0 -1 7\n0 9 +1 6\n1 0 -1 2\n"),
    "GML": 'Creator "a" graph [\n' + lines("edge [ source {u} target {v} ]") + "]",
}
NAMED_FILES = {
    "commented header": lines("g{u}\tg{v}\tx{u}\tx{v}", "#node1\tnode2\tnode1_id\tnode2_id\n"),
    "ids first": lines("{n}\tg{u}\tg{v}\tlab", "#Id\tSymbol A\tSymbol B\tSystem\n"),
    "spaced header": lines("9 g{u} g{v}", "# year source target\n"),
    "row numbers": lines("{n} g{u} g{v}"),
    "SIF": lines("g{u}\tpp\tg{v}"),
    "SIF with lists": lists("{} pp {}", " ", "g{}").replace("g9 pp", "g9"),
    "matrix": FRAME.to_csv(),
    "matrix under a title": "Genes,,\nsep=,\n" + FRAME.to_csv(),
    "R's matrix": FRAME.to_csv(sep=" ", index_label=False),
    "half a matrix": FRAME.where(np.tri(10, dtype=bool)).to_csv(sep="\t"),
    "matrix with decimal commas": (FRAME / 2).to_csv(sep=";", decimal=","),
    "adjacency list": lists("{},{}", ",", "g{}"),
}


@pytest.mark.parametrize("form", NUMBERED_FILES)
def test_numbered_nodes(read, pairs, form):
    assert pairs(read(NUMBERED_FILES[form])) == EDGES


@pytest.mark.parametrize("form", NAMED_FILES)
def test_named_nodes(read, pairs, form):
    assert pairs(read(NAMED_FILES[form])) == NAMED


def test_executors_read_them_alike(read, pairs, spark, tmp_path, monkeypatch):
    for form in ("commented header", "row numbers"):
        assert pairs(read(NAMED_FILES[form], spark)) == NAMED
    monkeypatch.setattr(reading, "FEW_ROWS", 0)
    (path := tmp_path / "a").write_text(lines("{u},{v}.0,1") + "3,3e0,1\n11,12,0\n")
    for sides in (False, True):
        options = {"weight_column": "3", "bipartite": sides}
        found, local = detect(path, spark=spark, **options), detect(path, engine="local", **options)
        assert found.communities == local.communities
        assert [found.run[key] == local.run[key] for key in ("notes", "dropped")] == [True] * 2
        assert found.run["edges"] == 21 + sides and found.communities_of(11) == []


@given(st.lists(st.integers(0, 10**9), min_size=2, max_size=8, unique=True), st.data())
def test_a_whole_number_is_one_node_however_it_is_written(read, numbers, data):
    forms = st.sampled_from(["{}", "{:.1f}", "{:.12e}", "{:.10E}"])
    rows = [",".join(data.draw(forms).format(n) for n in pair) for pair in clique(numbers)]
    assert read("\n".join(["from,to", *rows])).names.to_pylist() == sorted(numbers)


def test_numbers_stay_text_beside_a_name_that_is_no_whole_number(read):
    assert read("1 1.0\n1.10 1.1\n").names.to_pylist() == ["1", "1.0", "1.1", "1.10"]
    assert "look alike" in read("1 1.0\n2 NA\n").notes[0]
    assert "rounded" in " ".join(read("5 1.23457E+11\n").notes)


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("% bip unweighted\n", {}),
        (":START_ID(User),:END_ID(Movie)\n", {}),
        ("userId,movieId\n", {"bipartite": True}),
    ],
)
def test_two_kinds_of_node_stay_apart(read, pairs, head, options):
    network = read(head + "1,1\n1,2\n", **options)
    assert pairs(network) == [("source:1", "target:1"), ("source:1", "target:2")]


def test_columns_of_two_kinds_point_to_the_flag(read):
    assert "--bipartite" in read("userId,movieId\n1,2\n").notes[-1]
    assert "--bipartite" not in str(read("id_1,id_2\n1,2\n").notes)


def test_a_matrix_has_weights_and_must_be_square(read):
    assert read("1 .5 .2\n.5 1 0\n.2 0 1\n").graph.weight.tolist() == pytest.approx([0.5, 0.2])
    assert read("1 .5 -.2\n.5 1 0\n-.2 0 1\n").dropped["negative_weights"] == 1
    with pytest.raises(InputError, match=r"2 by 3.*--bipartite"):
        read(",x,y,z\na,1,0,1\nb,0,1,1\n", input_format="matrix")
    assert read(",x,y,z\na,1,0,1\nb,0,1,1\n", input_format="matrix", bipartite=True).link_count == 4


def test_a_matrix_whose_names_disagree_or_that_is_not_square_is_not_passed_in_silence(read):
    with pytest.raises(InputError, match="a column 'G0' and no such row"):
        read(FRAME.rename(columns=str.upper).to_csv())
    assert "--input-format matrix" in str(read(FRAME[:6].to_csv(header=False)).notes)


def test_a_few_rows_of_many_numbers_are_still_edges(read):
    assert read("1 2 5 1990\n1 3 2 1991\n2 3 7 1992\n3 4 1 1990\n").link_count == 4


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((code, "Иван Петр Мария Ольга Сергей") for code in ("cp1251", "koi8-r", "cp866")),
        ("gbk", "张伟 王芳 李娜 刘洋 陈静 杨明 赵军 黄丽"),
        ("big5", "張偉 王芳 李娜 劉洋 陳靜"),
        *((code, "佐藤 鈴木 高橋 田中 さくら") for code in ("cp932", "euc-jp")),
        ("cp949", "김민준 이서연 박지훈 최수빈 정우진"),
        ("cp1252", "José Zoë Müller François Åsa"),
        ("cp1250", "Łukasz Małgorzata Dvořák Józef Żaneta"),
    ],
)
def test_a_code_page_is_found_and_named(read, encoding, names):
    text = "from,to\n" + "".join(f"{a},{b}\n" for a, b in clique(names.split()))
    network = read(text.encode(encoding))
    assert network.names.to_pylist() == sorted(names.split()) and "--encoding" in network.notes[0]


def test_an_invalid_byte_garbles_no_other_name(read):
    content = b"# caf\xe9\n" + b"a,b\n" * 300_000 + "a,Zoë\n".encode()
    assert read(content).names.to_pylist() == ["Zoë", "a", "b"]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("".join(f"{n} {n}\n" for n in range(1, 50)) + "1 2\n", "nearly all rows"),
        ("".join(f"{7 * n} {n % 3} {n % 11}\n" for n in range(10, 60)), "a handful"),
        ("".join(f"r{n} {n % 20} {n % 7}\n" for n in range(60)), "in no other"),
    ],
)
def test_a_graph_that_looks_like_a_mistake_is_doubted(read, text, doubt):
    assert doubt in read(text).notes[-1]
    assert not read(lines("{u} {v}")).notes
