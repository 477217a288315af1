"""Blocks that lie on Spark's executors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyspark import RDD

    from lbh_spark.engines.sharing import Shared


class Beside(NamedTuple):
    """Blocks with their mail. It is worked out at each use, and holds nothing."""

    rdd: "RDD"
    blocks: "Cached"

    def release(self) -> None:
        pass


class Cached:
    """An RDD of (index, value), and what Spark needs to rebuild a lost block of it: its broadcast,
    and those of the blocks that it was made from."""

    def __init__(
        self, rdd: "RDD", broadcast: "Shared | None" = None, sources: Sequence["Cached"] = ()
    ) -> None:
        self.rdd, self._sources = rdd, sources
        self._broadcasts = [broadcast] if broadcast else []
        self._users, self._released = 1, False
        for source in sources:
            source._users += 1

    def adopt(self, broadcast: "Shared") -> None:
        """One that lost mail between these blocks would be written again from."""
        self._broadcasts.append(broadcast)

    def persist(self) -> None:
        from pyspark import StorageLevel

        # Blocks are bytes already; serialising them again would copy each at every step.
        self.rdd.persist(
            StorageLevel(useDisk=True, useMemory=True, useOffHeap=False, deserialized=True)
        )

    def release(self) -> None:
        if not self._released:
            self._released = True
            if self.rdd.is_cached:
                self.rdd.unpersist(blocking=True)
            self._leave()

    def _leave(self) -> None:
        self._users -= 1
        if self._users == 0:
            for broadcast in self._broadcasts:
                broadcast.destroy()
            for source in self._sources:
                source._leave()
