"""DataFrames and GraphFrames, in and out."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lbh_spark import InputError, Result, detect
from lbh_spark.errors import RunError
from lbh_spark.io.results.graph_tables import edges_table
from lbh_spark.runtime.spark.frames import to_frame
from lbh_spark.runtime.spark.graphframes import maven_coordinates
from tests.support import clique

EDGES = [*clique("abcde"), *clique("efghé"), ("x", "y")]


def rows(frame):
    return [row.asDict() for row in frame.collect()]


def test_each_table_becomes_a_dataframe_of_what_the_folder_holds(no_jar, tmp_path):
    result = detect(EDGES, output=tmp_path / "out")
    for table in ("memberships", "links", "hierarchy", "communities"):
        assert rows(result.to_spark(table)) == pq.read_table(tmp_path / "out" / table).to_pylist()
    assert result.to_spark(spark=no_jar).dtypes == [
        ("node", "string"),
        ("community", "int"),
        ("belonging", "double"),
        ("confidence", "double"),
    ]
    with pytest.raises(InputError, match="no table 'nodes'; choose from memberships, links"):
        result.to_spark("nodes")


@pytest.mark.parametrize("length", [0, 70_000])
def test_tables_of_no_batch_or_several_keep_their_nulls_and_large_integers(spark, length):
    numbers = [None if at % 3 == 0 else 2**62 + at for at in range(length)]
    table = pa.table(
        {
            "number": pa.array(numbers, pa.int64()),
            "texts": pa.array([[str(n)] for n in numbers], pa.large_list(pa.large_string())),
        }
    )
    frame = to_frame(spark, table)
    assert frame.dtypes == [("number", "bigint"), ("texts", "array<string>")]
    assert rows(frame) == table.to_pylist()


def test_a_graphframe_is_detected_on_its_own_session(graphframes):
    from graphframes import GraphFrame

    vertices = graphframes.createDataFrame([(name,) for name in "abcdefghéxyz"], "id string")
    edges = graphframes.createDataFrame(
        [("p", "q", v, u) for u, v in EDGES], "source string, target string, dst string, src string"
    )
    result = detect(GraphFrame(vertices, edges))
    assert result.run["parameters"]["engine"] == "spark"
    assert result.communities == detect(EDGES).communities


def test_a_graphframe_has_every_node_and_the_communities(graphframes):
    memberships = {"node": [5, 7, 7], "community": [0, 0, 1], "belonging": [1.0, 0.25, 0.75]}
    links = {"src": [5, 7], "dst": [7, 9], "community": [0, None], "x": [1.0, 3.0], "y": [2.0, 4.0]}
    tables = {"memberships": pa.table(memberships), "links": pa.table(links)}
    graph = Result(tables, {}).to_graphframe()
    assert rows(graph.vertices) == [
        {"id": 5, "communities": [0], "belonging": [1.0]},
        {"id": 7, "communities": [0, 1], "belonging": [0.25, 0.75]},
        {"id": 9, "communities": [], "belonging": []},
    ]
    assert rows(graph.edges) == [
        {"src": 5, "dst": 7, "community": 0, "position": [1.0, 2.0]},
        {"src": 7, "dst": 9, "community": None, "position": [3.0, 4.0]},
    ]
    unplaced = to_frame(graphframes, edges_table(tables["links"].drop_columns(["x", "y"])))
    assert [row.position for row in unplaced.collect()] == [None, None]


def test_a_result_answers_graphframes_queries(graphframes):
    graph = detect(EDGES).to_graphframe(graphframes)
    shared = graph.find("(a)-[]->(b)").where("size(a.communities) = 2")
    assert {(row.a.id, row.b.id) for row in shared.collect()} == {("e", to) for to in "fghé"}


def test_without_the_jar_the_error_names_the_one_for_this_spark(no_jar):
    wanted = {"3": r"spark3_2\.12:0\.11\.0", "4": r"spark4_2\.13:0\.12\.3"}[no_jar.version[0]]
    with pytest.raises(RunError, match=f"--packages io.graphframes:graphframes-{wanted}"):
        detect(EDGES).to_graphframe()


def test_the_jar_follows_the_scala_version():
    assert (
        maven_coordinates("3.5.1", "2.13.8")[0] == "io.graphframes:graphframes-spark3_2.13:0.11.0"
    )
