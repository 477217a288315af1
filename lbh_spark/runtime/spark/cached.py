"""Blocks that lie on Spark's executors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from pyspark import RDD

    from lbh_spark.runtime.spark.broadcast import MappedBroadcast


class WithInboxes(NamedTuple):
    """Blocks with their messages. The RDD is computed at each use, and caches nothing."""

    rdd: "RDD"
    blocks: "Cached"

    def release(self) -> None:
        pass


class Cached:
    """An RDD of (index, value), and what Spark needs to rebuild a lost block of it: its broadcast,
    and those of the blocks that it was made from."""

    def __init__(
        self,
        rdd: "RDD",
        broadcast: "MappedBroadcast | None" = None,
        sources: Sequence["Cached"] = (),
    ) -> None:
        self.rdd, self._sources = rdd, sources
        self._broadcasts = [broadcast] if broadcast else []
        self._users, self._released = 1, False
        for source in sources:
            source._users += 1

    def adopt(self, broadcast: "MappedBroadcast") -> None:
        """Keep a broadcast alive, since Spark needs it to send lost messages again."""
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
            self._drop_user()

    def _drop_user(self) -> None:
        self._users -= 1
        if self._users == 0:
            for broadcast in self._broadcasts:
                broadcast.destroy()
            for source in self._sources:
                source._drop_user()
