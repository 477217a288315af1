import bz2
import csv
import gzip
import io
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited import on_driver
from tests.support import reference_data

NUMBERS = [(1, 2), (1, 3), (2, 3)]
WORDS = [("ann", "bo"), ("ann", "cy"), ("bo", "cy")]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n1 3\n2 3",
        "1\t2\r\n3\t1\r\n2\t3\r\n",
        "1;2\r1;3\r2;3\r",
        "1|2\n\n1|3\n|\n2|3\n",
        "  1   2 \n1\t3\n2 \t3\n",
        "1\t\t2\n1\t\t3\n2\t\t3\n",
        '"1", "2"\n1 ,3\n2,3,\n',
        "# a\n% b\n1 2\n#4 5\n1 3\n2 3\n",
        "Karate club\nof the year 1977\n1 2\n1 3\n2 3\n",
        "My graph\n\nfrom to\n1 2\n1 3\n2 3\n",
        "id_1,id_2\n1,2\n1,3\n2,3\n",
        "Weight,TARGET,source\n9,1,2\n9,1,3\n9,2,3\n",
        ",left,right\n0,1,2\n1,1,3\n2,2,3\n",
        "sep=;\nSource;Target;Weight\n1;2;0,5\n1;3;0,5\n2;3;0,5\n",
        "1;2;0,5\n1;3;0,5\n2;3;0,5\n",
        "3 3\n1 2 0.5\n1 3 0.5\n2 3 0.5\n",
        "3 3 3\n1 2\n1 3\n2 3\n",
        "3\n1 2\n1 3\n2 3\n",
        pytest.param("# padding\n" * 20_000 + "1 2\n1 3\n2 3\n", id="long comments"),
    ],
)
def test_every_way_of_writing_numbered_edges_gives_one_graph(read, pairs, text):
    assert pairs(read(text)) == NUMBERS


@pytest.mark.parametrize(
    "text",
    [
        "ann bo\nann cy\nbo cy\n",
        "ann, bo\nann, cy\nbo, cy\n",
        "Friends from here to there\nann, bo\nann, cy\nbo, cy\n",
        "Exported today, by me\n\nSource,Target\nann,bo\nann,cy\nbo,cy\n",
        "#source,target\nann,bo\nann,cy\nbo,cy\n",
        "Protein A\tProtein B\nann\tbo\nann\tcy\nbo\tcy\n",
        "who,whom,times\nann,bo,1\nann,cy,2\nbo,cy,3\n",
        "from,to,label\nann,bo,x\nann,cy\nbo,cy\n",
    ],
)
def test_every_way_of_writing_named_edges_gives_one_graph(read, pairs, text):
    assert pairs(read(text)) == WORDS


def test_a_count_line_is_left_out_only_when_it_counts(read):
    clique = "1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n"
    counted = read("4 6\n" + clique)
    assert counted.graph.link_count == 6
    assert "graph's size" in counted.notes[0]
    assert read("4 7\n" + clique).graph.link_count == 7


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_archives_are_told_from_the_content(read, pairs, encoding, compress):
    network = read(compress("from,to\r\nZoë,Šárka\r\n".encode(encoding)))
    assert pairs(network) == [("Zoë", "Šárka")]
    assert bool(network.notes) == (encoding in ("utf-16-be", "cp1252"))


def test_a_code_page_is_noticed_far_into_the_file(read):
    network = read(b"1,2\n" * 300_000 + "1,é\n".encode("cp1252"))
    assert network.names.to_pylist() == ["1", "2", "é"]
    assert "cp1252" in network.notes[0]


def test_a_stated_encoding_is_used(read, pairs):
    assert pairs(read("Аня,Юля".encode("cp1251"), encoding="cp1251")) == [("Аня", "Юля")]


@pytest.mark.parametrize("odd", ["007", "+7", "-0", "7.10", "NA", "null", str(2**63), "9" * 19])
def test_one_name_that_is_no_canonical_integer_makes_all_names_text(read, odd):
    assert read(f"7 10\n7 {odd}\n").names.to_pylist() == sorted(["7", "10", odd])


def test_names_that_look_alike_stay_apart_with_a_note(read):
    network = read("from,to\nZo\u00eb,Zoe\u0308\n")
    assert network.graph.node_count == 2
    assert "look alike" in network.notes[0]


def test_the_whole_int64_range_is_kept(read):
    assert read(f"{2**63 - 1} {-(2**63)}\n0 -1").names.to_pylist() == [-(2**63), -1, 0, 2**63 - 1]


def test_loops_repeats_and_bad_lines_are_counted(read, pairs):
    network = read('1 2\n2 1\n9 9\noops\n"open 4\n1 3\n2 3\n', skip_bad_lines=True)
    assert pairs(network) == NUMBERS
    assert network.dropped == {"self_loops": 1, "duplicates": 1, "bad_lines": 2}


def test_weights_of_a_pair_are_summed_and_read_only_when_asked_for(read):
    text = "from,to,w\n1,2,0.5\n2,1,2\n2,3,1e1\n"
    assert read(text, weight_column="w").graph.weight.tolist() == [2.5, 10]
    assert not read(text).graph.weighted
    assert "--weight-column" in read(text).notes[0]


def test_a_folder_or_glob_is_read_without_its_hidden_files(read, pairs, tmp_path):
    parts = {"a": "from,to\n1,2\n", "b": "1 3\n2 3\n", "c": "", "_SUCCESS": "x", ".crc": "x"}
    for name, text in parts.items():
        (tmp_path / name).write_text(text)
    assert pairs(read(tmp_path)) == pairs(read(tmp_path / "*")) == NUMBERS


awkward = st.text(st.sampled_from("ab07 ,;|\t\"'#%\r\né名\\"), min_size=1, max_size=5)


@given(
    st.lists(st.tuples(awkward, awkward), max_size=25),
    st.sampled_from(",;|\t "),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.integers(1, 64),
)
def test_awkward_names_come_back_unchanged_wherever_blocks_end(
    read, pairs, monkeypatch, edges, delimiter, line_end, encoding, block_size
):
    monkeypatch.setattr(on_driver, "BLOCK_SIZE", block_size)
    edges = [("x", "y"), *edges]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_ALL)
    writer.writerows([("Source", "Target"), *edges])
    expected = sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]})
    assert pairs(read(text.getvalue().encode(encoding))) == expected


PIECES = [*(bytes([byte]) for byte in b'123a ,;\t"#\n\n\n\r\0\xe9\xef'), b"from,to", b"\xff\xfe"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.booleans(), st.sampled_from([None, "3"]))
def test_any_bytes_give_a_graph_or_an_input_error(read, pieces, skip, weight):
    try:
        network = read(b"".join(pieces), skip_bad_lines=skip, weight_column=weight)
    except InputError:
        return
    assert network.graph.degrees.min() > 0


def test_reading_an_edge_list_loads_neither_pandas_nor_pyspark(tmp_path):
    (tmp_path / "names.csv").write_text("from,to,w\na,b,1\n")
    (tmp_path / "numbers.csv").write_text("from,to,w\n1,2,1\n")
    code = (
        "import sys; from lbh_spark.io.read import ReadOptions, read_network;"
        "read_network(sys.argv[1], ReadOptions(weight_column='w'), None);"
        "assert not {'pandas', 'pyspark'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("snap/ca-GrQc.txt.gz", 5_241, 14_484),
        ("snap/soc-Slashdot0902.txt.gz", 82_168, 504_230),
        ("snap/as-caida.txt.gz", 26_475, 53_381),
        ("snap/out.loc-brightkite.gz", 58_228, 214_078),
        ("formats/got-edges.csv", 107, 352),
        ("formats/quaker-edges.csv", 96, 162),
        ("formats/poetry-little-review-edges.csv", 391, 2_426),
        ("formats/out.moreno_lesmis", 77, 254),
        ("formats/collins2007.txt", 1_622, 9_074),
        ("truth/com-dblp.txt.gz", 317_080, 1_049_866),
    ],
)
def test_published_files_need_no_flags(read, name, nodes, edges):
    graph = read(reference_data(name)).graph
    assert (graph.node_count, graph.link_count) == (nodes, edges)
