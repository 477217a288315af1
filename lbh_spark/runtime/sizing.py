"""Estimating a run's memory from the degree sequence, before any heavy work.

The constants are bytes, fitted to the runs in docs/sizing.md and rounded up.
"""

from pathlib import Path
from typing import NamedTuple

import psutil

from lbh_spark.errors import InputError

_MB = 1 << 20
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_PYTHON, _JVM, _TASK_HEAP = 300 * _MB, 700 * _MB, 200 * _MB


class Estimate(NamedTuple):
    """The size of a run, from which each method and property gives a need in bytes."""

    nodes: int
    links: int
    ties: int  # undirected, at most
    remedy: str = "lower --alpha"  # how to have fewer ties
    region: int = 0  # the links of the largest region, if the work is by region; `ties` are its own
    swept_nodes: int = 0  # of a graph of one region, counted for it and for each replica

    def in_process_bytes(self, cores: int) -> int:
        """Return the memory that the local engine needs."""
        if self.region:
            return self.driver + 40 * self.links + cores * self._region_task
        return _PYTHON + self._search + 120 * self.links + 48 * self.ties

    @property
    def driver(self) -> int:
        """The memory of the driver's Python process, on Spark."""
        if self.region:
            return 2 * _PYTHON + 350 * self.nodes + 12 * self.links  # heavy overlap needs the last
        return _PYTHON + self._search + 300 * self.links

    @property
    def largest_result(self) -> int:
        """The most that one Spark job returns, which passes through the driver's JVM."""
        if self.region:
            return largest_result(self.nodes)
        return min(72 * self.links, 16 * self.ties + 24 * self.links)

    @property
    def driver_heap(self) -> int:
        return _JVM + 3 * self.largest_result // 2

    @property
    def cached(self) -> int:
        """The cached blocks of all executors. What their heaps cannot hold goes to disk."""
        return 20 * self.links if self.region else 16 * self.ties

    @property
    def shuffled(self) -> int:
        """The shuffle files of all executors, if most links lie inside regions."""
        return 3 * self.cached + (600 * self.nodes if self.region else 0)

    @property
    def shuffled_under_overlap(self) -> int:
        """The same under heavy overlap, where most links cross regions and halos are large."""
        return self.shuffled + (450 * self.links if self.region else 0)

    def executor_heap(self, cores: int = 1) -> int:
        """Return an executor's least heap: the broadcasts, and the blocks its cores work on."""
        return _JVM + 40 * (self.nodes if self.region else self.links) + (cores - 1) * _TASK_HEAP

    @property
    def worker(self) -> int:
        """The memory of one task's Python process."""
        if self.region:
            # For a large halo, or for the quotient graph on which the resolution sweep ends.
            spare = min(25 * self.links, 250 * _MB)
            return _PYTHON + self._region_task + 40 * self.nodes + spare
        return _PYTHON + min(24 * self.ties, 400 * _MB) + 12 * self.links

    @property
    def local_heap(self) -> int:
        """The heap in local mode, where one JVM is both driver and executor."""
        return self.driver_heap + _JVM + self.cached

    def local_mode_bytes(self, cores: int) -> int:
        """Return the memory of all the processes of Spark's local mode."""
        return self.driver + _JVM + self.local_heap + cores * self.worker

    @property
    def _search(self) -> int:
        """The memory of the later stages on one region. Each sweep keeps a partition a step."""
        return 300 * self.nodes + 700 * self.swept_nodes

    @property
    def _region_task(self) -> int:
        """The memory of one region's link space and layout."""
        return 200 * self.region + 48 * self.ties


def largest_result(nodes: int) -> int:
    """Return the most bytes that one round over regions sends to the driver."""
    return 48 * nodes


def heap_for_input(size: int) -> int:
    """Size local mode's heap from an edge list's bytes. Blocks that do not fit go to disk."""
    return min(2 * _JVM + size, machine_memory() // 5)


def format_gb(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def machine_memory() -> int:
    """Return the physical memory, or the container's limit if that is lower."""
    limits = [Path(file).read_text().strip() for file in _CGROUP_LIMITS if Path(file).exists()]
    return min([psutil.virtual_memory().total, *(int(text) for text in limits if text.isdigit())])


def refuse_if_too_large(estimate: Estimate, needed: int, remedy: str) -> None:
    """Refuse a run that needs more than this machine has."""
    available = machine_memory()
    if needed > available:
        raise InputError(
            f"the graph has {estimate.links:,} edges and {estimate.ties:,} ties, which need about "
            f"{format_gb(needed)}, but this machine has {format_gb(available)}; {remedy}"
        )
