import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.feature import SQLTransformer

from lbh_spark import InputError
from lbh_spark.ml import LinkBlackHole
from tests.support import clique

EDGES = [*clique(range(8)), *clique(range(7, 14))]


def test_a_pipeline_is_saved_and_loaded_before_and_after_fitting(spark, tmp_path):
    edges = spark.createDataFrame([*EDGES, (0, 0)], "payer long, payee long")
    clean = SQLTransformer(statement="SELECT * FROM __THIS__ WHERE payer != payee")
    Pipeline(stages=[clean, LinkBlackHole(minSize=3).setSeed(5)]).save(f"{tmp_path}/pipeline")
    pipeline = Pipeline.load(f"{tmp_path}/pipeline")
    assert (pipeline.getStages()[1].getMinSize(), pipeline.getStages()[1].getSeed()) == (3, 5)
    pipeline.fit(edges).save(f"{tmp_path}/model")
    model = PipelineModel.load(f"{tmp_path}/model")
    rows = model.transform(edges).collect()
    assert len(rows) == len(EDGES)
    assert {row.payer: row.communities for row in rows if row.payer in (0, 7, 9)} == {
        0: [0],
        7: [0, 1],
        9: [1],
    }
    people = spark.createDataFrame([("9", "a"), ("stranger", "b"), (None, "c")], ["id", "x"])
    found = model.stages[1].transform(people).sort("x").collect()
    assert [tuple(row) for row in found] == [
        ("9", "a", [1]),
        ("stranger", "b", []),
        (None, "c", []),
    ]
    with pytest.raises(InputError, match="set nodeCol"):
        model.stages[1].transform(people.select("x"))


def test_a_wrong_parameter_is_refused_at_once():
    with pytest.raises(InputError, match="unknown parameter 'min_size'"):
        LinkBlackHole(min_size=3)
    with pytest.raises(InputError, match="at least 2"):
        LinkBlackHole(minSize=1)
