"""A result's tables, each loaded when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from lbh_spark.graph.ids import with_names
from lbh_spark.runtime.engine import Parts

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Yields the parts of one table. There is always at least one.
Reader = Callable[[], Iterator[pa.Table]]
# Returns the folder from which Spark can read the named table unchanged, or None if there is none.
Finder = Callable[[str, "SparkSession"], str | None]


class PartitionedTable(NamedTuple):
    """A table that tasks build one part at a time."""

    parts: Parts
    schema: pa.Schema

    def collect(self) -> pa.Table:
        return pa.concat_tables(self.parts.collect())


class StoredTable(NamedTuple):
    schema: pa.Schema
    parts: Reader


class Tables(Mapping[str, pa.Table]):
    def __init__(
        self, tables: Mapping[str, pa.Table | StoredTable], find: Finder | None = None
    ) -> None:
        self.sources, self.find = dict(tables), find

    def __getitem__(self, name: str) -> pa.Table:
        if isinstance(self.sources[name], StoredTable):
            self.sources[name] = pa.concat_tables(list(self.parts(name)))
        return self.sources[name]

    def __contains__(self, name: object) -> bool:
        return name in self.sources

    def __iter__(self) -> Iterator[str]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)

    def __reduce__(self) -> tuple[type, Sequence[dict[str, pa.Table]]]:
        return Tables, (dict(self),)

    def parts(self, name: str) -> Iterator[pa.Table]:
        """Yield a table a part at a time, so that one larger than memory can be read."""
        source = self.sources[name]
        return source.parts() if isinstance(source, StoredTable) else iter([source])

    def parts_with_names(self, name: str) -> Iterator[pa.Table]:
        """Yield a table a part at a time, with its ids replaced by the names that the run used."""
        return map(with_names, self.parts(name))

    def with_names(self, name: str) -> pa.Table:
        return pa.concat_tables(self.parts_with_names(name))
