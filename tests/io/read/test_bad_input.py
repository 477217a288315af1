import bz2
import gzip

import pytest

from lbh_spark.errors import InputError

MANY = "".join(f"{node} {node + 1}\n" for node in range(100_000)).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no edges"),
        ("# nothing\nfrom,to\n", "holds no edges"),
        ("1 1\n", "holds no edges.*1 self-loops"),
        ("Target,Weight\na,1\n", "two columns of names"),
        ('"\n1 1', "line 1.*quote"),
        ("hello\n", "line 1: 'hello'.*two names"),
        ("7\n1 2\n2 3\n", "line 1: '7'"),
        ("# c\r\n1 2\r\n\r\n3\r\n", "line 4: '3'.*--skip-bad-lines"),
        ("1 2\n2 3\n3 4 5\n", "line 3.*expected 2 columns"),
        ("from,to\na,b\nc,\n", "line 3.*name is missing"),
        ('from,to\n"a\nb",c\n"d,e\n', "line 4.*quote"),
        ("from,to\na,b\nfrom,to\n", "line 3.*header is repeated"),
        ("é,a\né,b\n".encode() + b"\xe9,c\n", "line 3.*--encoding"),
        (MANY + b"x\n", "line 100001: 'x'"),
        (MANY + b"x" * 6_000_000, "line 100001.*longer than"),
        (gzip.compress(b"x" * 50_000_000, 1), "line 1.*longer than"),
        (gzip.compress(MANY, 1)[:-100], "truncated"),
        (bz2.compress(MANY)[:-100], "truncated"),
        (gzip.compress(MANY, 1)[:-8] + bytes(8), "CRC"),
        (b"PAR1\x15\x04", "truncated Parquet"),
        (b"PK\x03\x04", "damaged or truncated"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "coordinate form of Matrix"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_bad_input_is_refused_with_its_file_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"edges.txt.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("text", "options", "links"),
    [
        ("a,b;c\nd,e;f\n", {"delimiter": "semicolon"}, 2),
        ("u,v\nann,bo\n", {"header": "yes"}, 1),
        ("3 2\n1 2\n1 3\n", {"header": "no"}, 3),
        ("cat,dog\nfrom,to\nto,cat\n", {"header": "no"}, 3),
        ("#cats,#dogs\ncats,dogs\n", {"comments": "none"}, 2),
        ("from,to\ncats,dogs\n#cats,dogs\n", {"comments": "none"}, 2),
        ("1,2\n#N/A,2\n", {"comments": "#"}, 1),
        ("a pp b\nb pp c\n", {"source_column": "1", "target_column": "3"}, 2),
        ("id,x,y\n1,5,6\n2,6,7\n", {"source_column": "x", "target_column": "y"}, 2),
        ('from\tto\n"Weird Al" Yankovic\tbo\n', {"quote": "none"}, 1),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read, text, options, links):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read(text)
    assert read(text, **options).graph.link_count == links


@pytest.mark.parametrize("weight", [",nan", ",inf", ",1e999", ",heavy", ",", ""])
def test_a_weight_must_be_a_finite_number(read, weight):
    with pytest.raises(InputError, match=r"edges.txt, line 3.*weight"):
        read(f"from,to,w\n1,2,1\n2,3{weight}\n", weight_column="w")


@pytest.mark.parametrize(
    "options",
    [{"delimiter": "::"}, {"encoding": "klingon"}, {"quote": "''"}, {"weight_column": "w"}],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read("1 2\n", **options)


def test_a_missing_file_and_an_empty_folder_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no files"):
        read(tmp_path)
