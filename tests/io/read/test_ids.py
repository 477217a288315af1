"""Ids come back in the type they went in, so a result joins its source with no cast."""

import datetime
import uuid
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lbh_spark import Result, detect, evaluate
from lbh_spark.cli import main
from lbh_spark.graph.ids import id_type_of, ids_to_names, names_to_ids
from lbh_spark.io import read as read
from tests.support import as_sets, clique

PAIRS = [*clique(range(4)), *clique(range(4, 8)), (3, 4)]
DAY = datetime.date(2024, 2, 27)
KINDS = {
    "int32": (pa.int32(), st.integers(-(2**31), 2**31 - 1)),
    "uint8": (pa.uint8(), st.integers(0, 255)),
    "uint64": (pa.uint64(), st.integers(0, 2**64 - 1)),
    "whole decimal": (pa.decimal128(38, 0), st.integers(1 - 10**38, 10**38 - 1).map(Decimal)),
    "decimal": (pa.decimal128(18, 8), st.decimals(-(10**9), 10**9, places=8)),
    "uuid": (pa.uuid(), st.uuids()),
    "bytes": (pa.large_binary(), st.binary(min_size=1, max_size=6) | st.just(b"0x00")),
    "date": (pa.date32(), st.dates(datetime.date(1700, 1, 1), datetime.date(2200, 1, 1))),
    "time": (pa.timestamp("us"), st.datetimes(pd.Timestamp("1700"), pd.Timestamp("2200"))),
}
SAMPLES = {
    "uint64": [2**63 - 4 + n for n in range(8)],
    "decimal": [Decimal(n) / 4 for n in range(8)],
    "uuid": [uuid.UUID(int=n**40) for n in range(8)],
    "bytes": [bytes([n * 36, 97]) for n in range(8)],
    "date": [DAY + datetime.timedelta(n) for n in range(8)],
}


def column(values, kind):
    if kind == pa.uuid():
        return pa.ExtensionArray.from_storage(
            kind, pa.array([v.bytes for v in values], "binary").cast(pa.binary(16))
        )
    return pa.array(values, kind)


def table_of(ids, kind):
    return pa.table(
        {end: column([ids[pair[at]] for pair in PAIRS], kind) for at, end in enumerate("ab")}
    )


@pytest.mark.parametrize("name", KINDS)
@given(data=st.data())
def test_names_lead_back_to_their_ids(name, data):
    kind, values = KINDS[name]
    ids = column(data.draw(st.lists(values, min_size=1, unique=True)), kind)
    assert len(set(ids_to_names(ids).to_pylist())) == len(ids)
    assert names_to_ids(ids_to_names(ids), [id_type_of(kind)]).equals(ids)


@pytest.mark.parametrize("form", ["pandas", "polars", "parquet"])
@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=3)
@given(data=st.data())
def test_memberships_join_the_input(name, form, data, tmp_path_factory):
    kind, values = KINDS[name]
    ids = data.draw(st.lists(values, min_size=8, max_size=8, unique=True))
    table = table_of(ids, kind)
    if form == "pandas":
        frame = pd.DataFrame(table.to_pydict()) if name == "uuid" else table.to_pandas()
        result = detect(frame)
        joined = result.to_pandas().merge(frame.melt(), left_on="node", right_on="value")
        assert joined["node"].dtype == frame["a"].dtype
    elif form == "polars":
        frame = pl.from_arrow(table)
        result = detect(frame)
        joined = result.to_polars().join(frame.unpivot(), left_on="node", right_on="value")
        assert joined["node"].dtype == frame["a"].dtype
    else:
        pq.write_table(table, path := tmp_path_factory.mktemp("ids") / "edges.parquet")
        result = detect(path, engine="local", output=path.parent / "out")
        nodes = pq.read_table(path.parent / "out/memberships")["node"]
        if name == "uuid":  # which Spark refuses, so the files hold text
            nodes = pa.array([uuid.UUID(text).bytes for text in nodes.to_pylist()], kind)
        assert nodes.type == kind
        joined = [
            end for ends in table.columns for end in ends.to_pylist() if end in nodes.to_pylist()
        ]
    assert len(joined) == 2 * len(PAIRS) and len(result.communities) == 2


@pytest.mark.parametrize(
    ("kind", "top"), [(pl.Int128, 2**127), (pl.UInt128, 2**128), (pl.Int128, 9)]
)
def test_integers_of_128_bits(kind, top, tmp_path):
    rows = [(top - 1 - u, top - 1 - v) for u, v in PAIRS]
    frame = pl.DataFrame(rows, {"a": kind, "b": kind}, orient="row")
    detect(frame, output=tmp_path / "out")
    result = Result.load(tmp_path / "out")
    assert len(result.to_polars().join(frame.unpivot(), left_on="node", right_on="value")) == 26
    assert result.to_polars("hierarchy")["members"].dtype == pl.List(kind)
    assert as_sets(detect(pd.DataFrame(rows, dtype=object)).communities) == as_sets(
        result.communities
    )
    assert {type(node) for node in result.to_pandas()["node"]} == {int}


@pytest.mark.parametrize("name", SAMPLES)
def test_every_use_of_a_stored_result_knows_the_ids(name, tmp_path):
    ids, out = SAMPLES[name], tmp_path / "out"
    table = table_of(ids, KINDS[name][0])
    detect(table, output=out, known={ids[0]: "first"})
    result = Result.load(out)
    assert as_sets(result.communities) == as_sets([ids[:4], ids[4:]])
    assert set(result.to_networkx()) == set(ids) and len(result.communities_of(ids[7])) == 1
    assert evaluate(result, truth=[ids[:4], ids[4:]])["onmi"] == pytest.approx(1)
    assert evaluate(result, truth=out / "communities.txt")["onmi"] == pytest.approx(1)
    assert detect(table[1:], previous=out).run["changes"]["stayed"] == 2
    assert main(["report", str(out)]) == 0 and "<table>" in result._repr_html_()
    assert main(["export", str(out), "--output", str(tmp_path / "graph.gexf")]) == 0


@pytest.mark.parametrize("name", SAMPLES)
def test_executors_read_them_from_parquet(spark, name, tmp_path, monkeypatch):
    table = table_of(SAMPLES[name], KINDS[name][0])
    pq.write_table(table, tmp_path / "edges.parquet")
    monkeypatch.setattr("lbh_spark.io.read.parquet._read_on_driver", print)
    monkeypatch.setattr(read, "FEW_ROWS", 0)
    result = detect(tmp_path / "edges.parquet", spark=spark, output=tmp_path / "out")
    assert result.to_pandas().equals(detect(table).to_pandas())
    assert result.to_spark(spark=spark).count() == 8


@pytest.mark.parametrize(
    "kind", ["decimal(30,0)", "decimal(9,2)", "binary", "date", "int", "timestamp"]
)
def test_a_spark_frame_joins_its_result(spark, kind):
    ends = [
        f"date_add('2024-02-27', {end})" if kind[0] in "t" or kind == "date" else f"string({end})"
        for end in "ab"
    ]
    frame = spark.createDataFrame(PAIRS, "a int, b int")
    frame = frame.selectExpr(
        *(f"cast({end} as {kind}) as {name}" for end, name in zip(ends, "ab", strict=True))
    )
    members = detect(frame).to_spark(spark=spark)
    assert members.schema["node"].dataType == frame.schema["a"].dataType
    assert frame.join(members, frame.a == members.node).count() == len(PAIRS)


@pytest.mark.parametrize("item", [int, "item{}".format])
def test_two_sides_have_their_own_ids(item):
    rows = [
        (u, item(v))
        for first in (0, 4)
        for u in range(first, first + 4)
        for v in range(first, first + 3)
    ]
    frame = pd.DataFrame(rows, columns=["user", "item"])
    result = detect(frame, bipartite=True)
    members, links = result.to_pandas(), result.to_pandas("links")
    assert (members["side"] + ":" + members["id"].astype(str) == members["node"]).all()
    for side, end in (("source", "user"), ("target", "item")):
        own = members[members["side"] == side]
        key = "id" if item is int else f"{side}_id"
        assert len(frame.merge(own, left_on=end, right_on=key)) == len(frame)
    assert (
        len(frame.merge(links, left_on=["user", "item"], right_on=["source_id", "target_id"])) == 24
    )
