"""The files of a generated benchmark graph."""

import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from lbh_spark.errors import InputError
from lbh_spark.evaluation.lfr.crossing_edges import count_crossing_edges
from lbh_spark.graph.cover import Cover
from lbh_spark.io.storage import LocalStorage, Storage, explain_os_error, locate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

EDGES_FILE = "edges.txt"
COMMUNITIES_FILE = "communities.txt"
_RANGES = 64


class EdgeStatistics(NamedTuple):
    edges: int
    largest_degree: int
    mixing: float  # the share of edges whose ends have no community in common


def locate_new_folder(output: str, spark: "SparkSession | None") -> tuple[Storage, str]:
    """Return the storage and path that `--output` names. Nothing may be there yet."""
    if not output:
        raise InputError("--output must name a folder")
    storage, path = locate(output, spark)
    try:
        if storage.entry(path) or os.path.islink(path):
            raise InputError(f"--output {output} exists; name a new folder")
    except OSError as error:
        raise explain_os_error(f"--output {output} cannot be made", error) from None
    return storage, path


def write_benchmark(
    storage: Storage, path: str, cover: Cover, batches: Iterable[np.ndarray]
) -> EdgeStatistics:
    """Write the edges and communities to a folder that appears only once it is complete."""
    local, folder = isinstance(storage, LocalStorage), Path(path).absolute()
    try:
        near = next(parent for parent in folder.parents if parent.exists()) if local else None
        with tempfile.TemporaryDirectory(dir=near) as scratch:
            staged = Path(scratch, "graph")
            staged.mkdir()
            edges = _merge_edges(batches, cover, scratch)
            statistics = _write_edges(staged / EDGES_FILE, edges, cover)
            _write_communities(staged / COMMUNITIES_FILE, cover)
            if local:
                folder.parent.mkdir(parents=True, exist_ok=True)
                staged.rename(folder)
            else:
                _upload(staged, storage, path)
    except OSError as error:
        raise explain_os_error(f"--output {path} cannot be made", error) from None
    return statistics


def _upload(folder: Path, storage: Storage, path: str) -> None:
    parent, _, name = path.rpartition("/")
    staged = f"{parent}/.{name}.{secrets.token_hex(4)}"
    try:
        for file in folder.iterdir():
            storage.upload(file, f"{staged}/{file.name}")
        storage.rename(staged, path)
    finally:
        storage.delete(staged)


def _merge_edges(batches: Iterable[np.ndarray], cover: Cover, scratch: str) -> Iterator[np.ndarray]:
    """Yield the distinct edges in order, by ranges of nodes, spilling the batches to disk first."""
    firsts = np.linspace(0, cover.node_count, _RANGES + 1).astype(np.int64) << 32
    spilled = []
    for number, keys in enumerate(batches):
        spilled.append((Path(scratch, str(number)), np.searchsorted(keys, firsts).tolist()))
        spilled[-1][0].write_bytes(keys.data)
    for at in range(_RANGES):
        runs = [
            np.fromfile(path, np.int64, starts[at + 1] - starts[at], offset=8 * starts[at])
            for path, starts in spilled
        ]
        keys = np.sort(np.concatenate(runs))
        yield keys[np.diff(keys, prepend=-1) > 0]


def _write_edges(path: Path, runs: Iterable[np.ndarray], cover: Cover) -> EdgeStatistics:
    degrees, crossing = np.zeros(cover.node_count, np.int64), 0
    with open(path, "wb") as file:
        for keys in runs:
            src, dst = keys >> 32, keys & 0xFFFFFFFF
            options = csv.WriteOptions(include_header=False, delimiter="\t")
            csv.write_csv(pa.table({"src": src, "dst": dst}), file, options)
            np.add.at(degrees, np.append(src, dst), 1)
            crossing += count_crossing_edges(src, dst, cover)
    edges = int(degrees.sum()) // 2
    return EdgeStatistics(edges, int(degrees.max()), crossing / edges)


def _write_communities(path: Path, cover: Cover) -> None:
    offsets, nodes = cover.members()
    with open(path, "w", encoding="utf-8", newline="") as text:
        for start, stop in pairwise(offsets):
            text.write("\t".join(map(str, nodes[start:stop].tolist())) + "\n")
