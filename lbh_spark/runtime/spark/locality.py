"""Joining rows to the partitions of cached blocks, in tasks that run where the blocks lie.

The JVM's union of RDDs with one partitioner joins them partition by partition, and starts no Python
worker. But it prefers a host, not an executor, and lets a shuffle's files outvote the cached block.
A zip has neither fault: Spark places its task by its first RDD that has a location.
"""

from collections.abc import Sequence
from typing import Any

from pyspark import RDD, SparkContext


class PartitionJoiner:
    """Builds these joins from Spark's and Scala's own classes, so that no jar is needed."""

    def __init__(self, context: SparkContext) -> None:
        jvm: Any = context._jvm
        self._context, self._java_rdd = context, jvm.org.apache.spark.api.java.JavaRDD
        self._nothing = context.parallelize([], 1)._jrdd
        self._tag = self._nothing.classTag()
        self._identity = getattr(jvm.scala.Predef, "$conforms")()
        self._second = _make_second_argument(jvm, self._identity)

    def prepend(self, others: Sequence[RDD], blocks: RDD) -> RDD:
        """Return in each partition the rows of that partition of the others, then the blocks."""
        # Both stand for the blocks, and read them only if their rows are asked for.
        with_partitioner = blocks._jrdd.union(blocks._jrdd)
        with_locations = self._nothing.cartesian(blocks._jrdd)
        united = blocks._jrdd
        for other in others:
            rows = other._jrdd if other.partitioner else self._align(other._jrdd, with_partitioner)
            united = rows.union(united)
        return RDD(self._align(united, with_locations), self._context, blocks._jrdd_deserializer)

    def _align(self, rows: Any, model: Any) -> Any:
        """Return the rows as an RDD with the partitioner and the locations of `model`."""
        # A zip would take over a union's own choice of host, and a map hides that.
        hidden = rows.rdd().map(self._identity, self._tag)
        zipped = model.rdd().zipPartitions(hidden, True, self._second, self._tag, self._tag)
        return self._java_rdd(zipped, self._tag)


def _make_second_argument(jvm: Any, identity: Any) -> Any:
    """Return the Scala function `(a, b) => b`: a map from every `a` to the identity, uncurried."""
    curried = jvm.scala.collection.immutable.HashMap().withDefaultValue(identity)
    # The overloads differ only in the type that they return, which Py4J does not look at.
    invoke, named = jvm.java.lang.invoke, jvm.Class.forName
    signature = invoke.MethodType.methodType(named("scala.Function2"), named("scala.Function1"))
    lookup = invoke.MethodHandles.publicLookup()
    uncurry = lookup.findStatic(named("scala.Function"), "uncurried", signature)
    return uncurry.invokeWithArguments([curried])
