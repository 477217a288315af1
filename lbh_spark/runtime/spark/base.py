"""What the classic and the Connect engine have in common."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from lbh_spark.runtime.engine import Engine, Shuffle
from lbh_spark.runtime.spark import shuffling
from lbh_spark.runtime.spark.executors import sees_our_disk

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Blocks that are united keep their own numbers in the bits below this one.
SOURCE_BIT = 40


class SessionEngine(ABC):
    def __init__(self, session: "SparkSession", driver: Engine, partitions: int | None) -> None:
        self.session, self._driver, self._partitions = session, driver, partitions

    @property
    @abstractmethod
    def _slots(self) -> int:
        """How many tasks can run at once."""

    @property
    def driver(self) -> Engine:
        return self._driver

    @property
    def shares_disk(self) -> bool:
        return sees_our_disk(self.session)

    def block_count(self, size: int) -> int:
        return self._partitions or shuffling.block_count(size, self._slots)

    def _task_count(self, items: Any) -> int:
        """Return how many tasks share a list of items that the driver holds."""
        return min(len(items), self._partitions or 2 * self._slots)

    def _partition_count(self, shuffle: Shuffle, size: int) -> int:
        """Return how many partitions a shuffle's blocks go to."""
        return min(shuffle.blocks, self.block_count(size))
