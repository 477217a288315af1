"""Every result opens, with exact ids, in the tools that people read it with."""

import uuid
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from lbh_spark import Result, detect
from tests.support import clique

IDS = {
    "39 digits": pa.array([10**38 + at for at in range(8)], pa.decimal256(39, 0)),
    "past 2^127": pa.array([2**127 + at for at in range(8)], pa.decimal256(39, 0)),
    "past 2^128": pa.array([2**129 + at for at in range(8)], pa.decimal256(39, 0)),
    "narrow": pa.array([Decimal(10**19 + at) for at in range(8)], pa.decimal256(20, 0)),
    "uuid": pa.array([uuid.UUID(int=at).bytes for at in range(8)], pa.uuid()),
    "nanoseconds": pa.array([10**18 + at for at in range(8)], pa.timestamp("ns")),
    "whole seconds": pa.array([10**18 + at * 10**9 for at in range(8)], pa.timestamp("ns")),
}


@pytest.mark.parametrize("kind", IDS)
def test_ids_stay_exact(kind, tmp_path, spark):
    ends = zip(*clique(range(4)), *clique(range(4, 8)), strict=True)
    edges = pa.table([IDS[kind].take(list(own)) for own in ends], ["src", "dst"])
    result, folder = detect(edges, output=tmp_path / "out"), tmp_path / "out"
    loaded = Result.load(folder)
    assert loaded.communities == result.communities
    assert [id for own in loaded.communities for id in own] == IDS[kind].to_pylist()
    assert loaded.to_polars()["node"].n_unique() == 8
    assert len(loaded.to_polars("hierarchy")) == loaded.to_spark("hierarchy", spark).count()
    for table in result.run["tables"]:
        files = f"{folder}/{table}/*.parquet"
        rows = duckdb.sql(f"select * from '{files}'").fetchall()
        assert len(rows) == len(pl.read_parquet(files)) == len(pd.read_parquet(folder / table))
    files = f"{folder}/memberships"
    assert duckdb.sql(f"select count(distinct node) from '{files}/*.parquet'").fetchall() == [(8,)]
    assert spark.read.parquet(files).select("node").distinct().count() == 8
    assert len(spark.read.parquet(f"{folder}/hierarchy").collect()) == 2
