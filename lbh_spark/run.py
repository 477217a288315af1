"""What a method is given besides the graph."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from lbh_spark.config import Config
from lbh_spark.config.method import MethodOptions
from lbh_spark.detection import Known, Previous
from lbh_spark.runtime.engine import Engine, Output
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import Progress, SilentProgress, log
from lbh_spark.runtime.serialization import from_arrays, to_arrays

# Parameters that only act after the last checkpoint, in its stage, and after the layout.
_REPORTING = ("tau", "level", "resolution", "overlap", "min_size", "max_size")
_HINTS = ("community_size", "communities", "known")
_CLUSTERING = ("eps", "min_points")

Arrays = Sequence[np.ndarray]


class Checkpoints(Protocol):
    """Where finished stages are kept, each under its name and the parameters that it depends on."""

    reused: list[str]

    def load(self, name: str, parameters: Mapping[str, Any]) -> Arrays | None: ...

    def save(self, name: str, parameters: Mapping[str, Any], arrays: Arrays) -> None: ...

    def keep(self, name: str) -> None: ...

    def copy_into(self, result: Path) -> None: ...


class Bookmark(NamedTuple):
    """A layout's progress: (phase, step, energy), the positions and the velocities."""

    saved: Arrays | None
    save: Callable[[Arrays], None]


@dataclass(frozen=True)
class Run:
    config: Config
    engine: Engine
    progress: Progress
    checkpoints: Checkpoints | None = None
    known: Known | None = None
    # The result to carry forward. It is in no fingerprint, so no checkpointed stage may read it.
    previous: Previous | None = None
    held: ExitStack = field(default_factory=ExitStack)  # frees what the engine keeps for the run
    notes: list[str] = field(default_factory=list)
    quiet: bool = False  # notes are only collected

    def note(self, text: str) -> None:
        """Tell the user, now and in `run.json`."""
        if not self.quiet:
            log.warning("%s", text)
        self.notes.append(text)

    def setting(self, name: str, default: Any) -> Any:
        """Return a parameter's value, or the `default` if the user left it unset."""
        given = getattr(self.config, name)
        return default if given is None else given

    def in_task(self) -> "Run":
        """Return the run as a task sees it: one thread, no display and no checkpoints."""
        return Run(self.config, LocalEngine(), SilentProgress())

    def checkpoint(self, name: str, compute: Callable[[], Output], *kinds: type) -> Output:
        """Load a stage's result, or compute and save it. `kinds` are the named tuples in it."""
        if self.checkpoints is None:
            return compute()
        parameters = self._parameters(name)
        if (saved := self.checkpoints.load(name, parameters)) is None:
            result = compute()
            self.checkpoints.save(name, parameters, to_arrays(result))
        else:
            result = from_arrays(saved, kinds)
        self.checkpoints.keep(name)
        return result

    def bookmark(self, name: str) -> Bookmark | None:
        """Return where a layout keeps its progress."""
        checkpoints, parameters = self.checkpoints, self._parameters(name)
        if checkpoints is None:
            return None
        return Bookmark(
            checkpoints.load(name, parameters),
            lambda arrays: checkpoints.save(name, parameters, arrays),
        )

    def _parameters(self, name: str) -> dict[str, Any]:
        """Return the parameters that a stage depends on."""
        ignored = _REPORTING + (_CLUSTERING if name.startswith(("layout", "regions")) else ())
        if name != "refine" and (name == "embed" or self.config.preset != "paper"):
            ignored += _HINTS
        values = self.config.values_of(MethodOptions) | {"known": self.known and self.known.digest}
        return {key: value for key, value in values.items() if key not in ignored}
