"""Broadcasting arrays so that all the Python workers of an executor share one copy.

An executor keeps a broadcast in a file, which each worker would load into its own memory. Here
the arrays lie in that file as raw bytes, and workers map it.
"""

import mmap
import pickle
import struct
from typing import Any

from pyspark import Broadcast, SparkContext, cloudpickle

from lbh_spark.runtime.spark.executors import is_cluster, require_build, this_build

_MAGIC = b"lbh-arrays"
_ALIGNMENT = 64
# So few bytes travel with the code of a task, which spares a broadcast.
_IN_THE_TASK = 1 << 16
# What pickle writes before a long bytes object: the protocol, an opcode and a 4-byte length.
_PICKLE_PREFIX, _LONGER_PREFIX = 7, 11


class MappedBroadcast:
    def __init__(self, context: SparkContext, value: Any) -> None:
        content = _serialize(value)
        self._content = content if len(content) < _IN_THE_TASK else b""
        self._broadcast: Broadcast | None = None if self._content else context.broadcast(content)
        # For executors that joined after the others were checked.
        self._build = this_build() if is_cluster(context) else None

    def load(self) -> Any:
        """Return the value, in a task. It is mapped copy-on-write: Numba wants writable arrays."""
        if self._build:
            require_build(self._build)
        if self._broadcast is None:
            return _deserialize(memoryview(bytearray(self._content)), 0)
        path = getattr(self._broadcast, "_path", None)
        if path is not None and "_value" not in vars(self._broadcast):
            with open(path, "rb") as file:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
            start = mapped.find(_MAGIC, 0, _ALIGNMENT)
            if start >= 0:
                return _deserialize(memoryview(mapped)[start:], start)
        # Encrypted broadcasts arrive through a socket.
        return _deserialize(memoryview(bytearray(self._broadcast.value)), 0)

    def destroy(self) -> None:
        if self._broadcast is not None:
            self._broadcast.destroy(blocking=True)


def pickled_size(value: Any) -> int:
    """Return about how many bytes the value is pickled to. No array is copied to find out."""
    arrays: list[pickle.PickleBuffer] = []
    size = len(cloudpickle.dumps(value, 5, buffer_callback=arrays.append))
    return size + sum(array.raw().nbytes for array in arrays)


def _serialize(value: Any) -> bytes:
    """Return the magic bytes, the count and spans of the parts, the pickle, and its arrays."""
    arrays: list[pickle.PickleBuffer] = []
    parts = [memoryview(cloudpickle.dumps(value, 5, buffer_callback=arrays.append))]
    parts += [array.raw() for array in arrays]
    prefix = _PICKLE_PREFIX if sum(map(len, parts)) < 1 << 32 else _LONGER_PREFIX
    end, spans, body = len(_MAGIC) + 8 + 16 * len(parts), [], []
    for part in parts:
        padding = -(prefix + end) % _ALIGNMENT
        spans += [end + padding, end + padding + len(part)]
        body += [memoryview(bytes(padding)), part]
        end = spans[-1]
    return b"".join([_MAGIC, struct.pack(f"<{len(spans) + 1}q", len(parts), *spans), *body])


def _deserialize(content: memoryview, offset: int) -> Any:
    """Load a value that starts at `offset` in its file. A part that is not aligned is copied."""
    (count,) = struct.unpack_from("<q", content, len(_MAGIC))
    spans = struct.unpack_from(f"<{2 * count}q", content, len(_MAGIC) + 8)
    pickled, *arrays = (
        content[start:end] if (offset + start) % _ALIGNMENT == 0 else bytearray(content[start:end])
        for start, end in zip(spans[::2], spans[1::2], strict=True)
    )
    return pickle.loads(pickled, buffers=arrays)
