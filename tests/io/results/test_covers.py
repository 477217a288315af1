import gzip

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import InputError, evaluate
from lbh_spark.config.evaluating import EvaluateOptions
from lbh_spark.io.results.covers import read_cover, read_metadata
from lbh_spark.io.results.writer import write_tables
from tests.support import clique

DIGITS = [["1", "2", "3"], ["3", "4"]]


def sets_in(named):
    names = iter(named.names.to_pylist())
    return [[next(names) for _ in range(size)] for size in named.sizes]


def read(tmp_path, content, **options):
    path = tmp_path / "cover.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return sets_in(read_cover(path, "cover", EvaluateOptions(**options)))


@pytest.mark.parametrize(
    "content",
    [
        "1 2 3\n3 4",
        "1\t2\t3\t\n\n3  4 \n",
        "\ufeff# two\tgroups\r\n1 2 3\r\n% more\r\n3 4\r\n",
        "#module 0 size: 3\n1 2 3\n#module 1 size: 2\n3 4\n",
        "1, 2, 3\r3,4,\r",
        '"1";"2";"3"\n"3";"4";""\n',
        ' "1"  2\t"3" \n3 4\n',
        "1 2 3\n3 4\n".encode("utf-16"),
        gzip.compress(b"1 2 3\n3 4\n", mtime=0),
    ],
)
def test_every_form_of_a_file_reads_alike(tmp_path, content):
    assert read(tmp_path, content) == DIGITS


def test_tabs_let_names_hold_spaces_and_hashes(tmp_path):
    content = '#comment\nAnn Lee\t#cats\n#cats\t5" disk\t"a\n""b"""\n'
    assert read(tmp_path, content) == [["Ann Lee", "#cats"], ["#cats", '5" disk', 'a\n"b"']]


def test_the_separator_can_be_given(tmp_path):
    assert read(tmp_path, "1,3-BPG ATP\n", separator="space") == [["1,3-BPG", "ATP"]]


@given(st.lists(st.lists(st.text('a1 ,#"\t\r\né', min_size=1, max_size=4), min_size=1), min_size=1))
def test_our_own_text_file_reads_back_exactly(tmp_path_factory, cover):
    folder = tmp_path_factory.mktemp("result")
    rows = [{"node": name, "community": c} for c, names in enumerate(cover) for name in names]
    write_tables(folder, {"memberships": pa.Table.from_pylist(rows)})
    (folder / "run.json").touch()
    assert sets_in(read_cover(folder / "communities.txt", "cover", EvaluateOptions())) == cover


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a b\n"c d\ne f\n', "line 2: a quote is never closed"),
        ('a\tb\n"c"d\te\n', "line 2: there is text after"),
        ("a b\n#cats #dogs\n", "line 2: '#cats' could be a name"),
        ("a\tb\nc d\ne f\n", "line 2: .*--separator"),
        ("[1, 2, 3]\n[3, 4]\n", "line 1: this looks like JSON"),
        ('{"communities": [[1, 2]]}', "line 1: this looks like JSON"),
        (b"1 2 3 4 5 6 7 8 9 10 11 12\n\x01\x02", "line 2: not utf-8 text"),
        (gzip.compress(b"1 2 3\n" * 50, mtime=0)[:-9], "truncated"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"cover.txt.*{message}"):
        read(tmp_path, content)


def test_metadata_may_have_a_header_and_repeat_a_node(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text("Survey,,\nNode,tags\n1,deep sea,red\n2,,red\n1,blue\n3\n")
    assert sets_in(read_metadata(path, EvaluateOptions())) == [["1"], ["1", "2"], ["1"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,red\n,blue\n", "line 2: the node's name is missing"),
        ("tag,node\nred,1\n", "line 1: the column of nodes must come first"),
        ("1,red\n2,deep\tsea\n3,red\n", "line 1: .*--separator"),
    ],
)
def test_bad_metadata_is_refused_with_its_line(tmp_path, content, message):
    path = tmp_path / "tags.csv"
    path.write_text(content)
    with pytest.raises(InputError, match=message):
        read_metadata(path, EvaluateOptions())


def test_an_integer_matches_only_its_plain_spelling():
    assert evaluate([["7", np.int32(8), 9.0]], truth=[[7, "8", 9]])["f1"] == 1
    assert evaluate([["007", 8, 9]], truth=[[7, 8, 9]])["f1"] == 0


def test_names_outside_the_graph_are_left_out_with_a_warning(caplog):
    edges = clique(range(4))
    assert evaluate([[0, 1, 2, "x"]], graph=edges) == evaluate([[0, 1, 2]], graph=edges)
    assert "1 of 4 names, such as 'x'" in caplog.text


@pytest.mark.parametrize(
    ("found", "warning"), [([["a", "b", "c"]], "no name in common"), ([[1, 2]], "--min-size")]
)
def test_a_score_of_zero_that_suggests_a_mistake_is_explained(caplog, found, warning):
    assert evaluate(found, truth=DIGITS)["onmi"] == 0
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("found", "arguments", "message"),
    [
        (DIGITS, {}, "give --truth, --graph or --metadata"),
        ([1, [2, 3]], {"truth": DIGITS}, "community 1: 1 is no collection"),
        (["abc", ["d"]], {"truth": DIGITS}, "is no collection"),
        ({1: [0], 2: [0]}, {"truth": DIGITS}, "from a dict"),
        ([[1, 2.5]], {"truth": DIGITS}, "2.5 is neither"),
        (DIGITS, {"truth": [[1, 2]]}, "--truth holds no community"),
        (DIGITS, {"truth": ""}, "--truth: the path is empty"),
        (DIGITS, {"graph": [("a", "b")]}, "names no node of the graph"),
        (DIGITS, {"metadata": {1: []}}, "--metadata holds no tags"),
        (DIGITS, {"truth": DIGITS, "minsize": 2}, "did you mean 'min_size'"),
    ],
)
def test_bad_arguments_are_refused(found, arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(found, **arguments)
