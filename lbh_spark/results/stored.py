"""A result's tables, each loaded when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from lbh_spark.core.ids import with_names

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Each yields the parts of one table, of which there is at least one.
Reader = Callable[[], Iterator[pa.Table]]
# Where Spark finds a table's folder, or None if it would not find this very table there.
Finder = Callable[[str, "SparkSession"], str | None]


class Stored(NamedTuple):
    schema: pa.Schema
    parts: Reader


class Tables(Mapping[str, pa.Table]):
    def __init__(self, tables: Mapping[str, pa.Table | Stored], find: Finder | None = None) -> None:
        self.sources, self.find = dict(tables), find

    def __getitem__(self, name: str) -> pa.Table:
        if isinstance(self.sources[name], Stored):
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
        """One after another, so that a table larger than memory can be gone through."""
        source = self.sources[name]
        return source.parts() if isinstance(source, Stored) else iter([source])

    def named(self, name: str) -> Iterator[pa.Table]:
        """The same, with the names that the run knew in place of the ids."""
        return map(with_names, self.parts(name))
