"""Overlapping communities as a stage of a Spark ML `Pipeline`."""

import re
from typing import Any, Self, cast

from pyspark.ml import Estimator, Model
from pyspark.ml.param import Param, Params
from pyspark.ml.util import (
    DefaultParamsReadable,
    DefaultParamsReader,
    DefaultParamsWritable,
    DefaultParamsWriter,
    MLReadable,
    MLWritable,
)
from pyspark.sql import DataFrame, functions

from lbh_spark.api import detect
from lbh_spark.config.declare import parameters_of
from lbh_spark.config.method import MethodOptions
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError

__all__ = ["LinkBlackHole", "LinkBlackHoleModel"]

_COLUMNS = {"source_column": "srcCol", "target_column": "dstCol", "weight_column": "weightCol"}
_READING = (*_COLUMNS, "distances", "count_repeats", "bipartite")
# Each parameter of `detect` that applies to a DataFrame, by its name in Spark's style.
_PARAMETERS = {
    _COLUMNS.get(own.name) or re.sub("_(.)", lambda found: found[1].upper(), own.name): own
    for own in (*parameters_of(MethodOptions), *parameters_of(ReadOptions))
    if own.name in _READING or hasattr(MethodOptions, own.name)
}
_HELP = {
    "nodeCol": "column of the nodes to look up; unless set, `id`, `node` or the edges' source",
    "outputCol": "column to add, with each node's communities from the strongest",
}


class _LinkBlackHoleParams(Params):
    def __init__(self, **values: Any) -> None:
        super().__init__()
        self._setDefault(outputCol="communities")
        self._setDefault(
            **{name: own.default for name, own in _PARAMETERS.items() if own.default is not None}
        )
        self.setParams(**values)

    def setParams(self, **values: Any) -> Self:
        for name, value in values.items():
            if not self.hasParam(name):
                known = ", ".join(param.name for param in self.params)
                raise InputError(f"unknown parameter {name!r}; choose from {known}")
            if value is None:
                self.clear(self.getParam(name))
            else:
                self._set(**{name: value})
        return self

    def _get(self, name: str) -> Any:
        return self.getOrDefault(name) if self.isDefined(name) else None


def _declare_param(name: str, help: str) -> None:
    """Give both classes a Param, with the getter and setter that Spark's own stages have."""
    convert = _PARAMETERS[name].validate if name in _PARAMETERS else str
    capitalised = name[0].upper() + name[1:]
    members = {
        name: Param(Params._dummy(), name, help, convert),
        f"get{capitalised}": lambda self: self._get(name),
        f"set{capitalised}": lambda self, value: self.setParams(**{name: value}),
    }
    for title, member in members.items():
        setattr(_LinkBlackHoleParams, title, member)


for _name, _help in (_HELP | {name: own.help for name, own in _PARAMETERS.items()}).items():
    _declare_param(_name, _help)


class LinkBlackHole(_LinkBlackHoleParams, Estimator, DefaultParamsReadable, DefaultParamsWritable):
    """Find the communities of a DataFrame of edges.

    Keyword arguments are the method's parameters in Spark's style, such as `minSize`, and `srcCol`,
    `dstCol`, `weightCol`, `nodeCol` and `outputCol`. `explainParams()` lists them all.
    """

    def _fit(self, dataset: DataFrame) -> "LinkBlackHoleModel":
        given = {own.name: self._get(name) for name, own in _PARAMETERS.items() if self.isSet(name)}
        result = detect(dataset, **given)
        model = LinkBlackHoleModel(result.to_spark("memberships", dataset.sparkSession))
        model = self._copyValues(model)
        # So that the model can be given the edges too, as the next stage of a Pipeline is.
        return model.setParams(**dict(zip(("srcCol", "dstCol"), result.run["ends"], strict=False)))


class LinkBlackHoleModel(_LinkBlackHoleParams, Model, MLReadable, MLWritable):
    """Adds each node's communities to a DataFrame. A node that the graph lacked gets none."""

    def __init__(self, memberships: DataFrame) -> None:
        super().__init__()
        self.memberships = memberships

    def _transform(self, dataset: DataFrame) -> DataFrame:
        nodes, output = self._find_node_column(dataset), self._get("outputCol")
        if output in dataset.columns:
            raise InputError(f"the DataFrame has a column {output!r} already; set outputCol")
        held, key = self.memberships, "node"
        if "side" in held.columns:
            side = "target" if nodes == self._get("dstCol") else "source"
            held, key = held.where(held.side == side), "id"
        ranked = functions.struct((-held.belonging).alias("weakness"), "community")
        lists = functions.sort_array(functions.collect_list(ranked)).getField("community")
        # As text: Spark would compare a long id with a string as a rounded number, or fail.
        held = held.groupBy(held[key].cast("string").alias("_lbh_node")).agg(lists.alias("_lbh"))
        joined = dataset.join(held, dataset[_quote(nodes)].cast("string") == held._lbh_node, "left")
        communities = functions.coalesce("_lbh", functions.array().cast("array<int>"))
        return joined.withColumn(output, communities).drop("_lbh_node", "_lbh")

    def _find_node_column(self, dataset: DataFrame) -> str:
        asked = self._get("nodeCol")
        ends = (self._get("srcCol"), self._get("dstCol"))
        # A table of edges may have an `id` of its own.
        likely = ends[:1] if {*ends} <= {*dataset.columns} else ("id", "node", *ends)
        for name in [asked] if asked else likely:
            if name in dataset.columns:
                return name
        wanted = repr(asked) if asked else "of nodes that is called id or node"
        raise InputError(f"there is no column {wanted}, only {dataset.columns}; set nodeCol")

    def write(self) -> "_ModelWriter":
        return _ModelWriter(self)

    @classmethod
    def read(cls) -> "_ModelReader":
        return _ModelReader(cast(Any, cls))


class _ModelWriter(DefaultParamsWriter):
    instance: LinkBlackHoleModel

    def saveImpl(self, path: str) -> None:
        super().saveImpl(path)
        self.instance.memberships.write.parquet(f"{path}/data")


class _ModelReader(DefaultParamsReader):
    def load(self, path: str) -> LinkBlackHoleModel:
        # Spark 3.5 wants the context here, and Connect has none.
        session: Any = self.sparkSession
        metadata = self.loadMetadata(path, session if session.version >= "4" else self.sc)
        model = LinkBlackHoleModel(session.read.parquet(f"{path}/data"))
        self.getAndSetParams(model._resetUid(metadata["uid"]), metadata)
        return model


def _quote(column: str) -> str:
    return f"`{column.replace('`', '``')}`"
