"""What a method is given besides the graph."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from lbh_spark.config import Config
from lbh_spark.config.method import MethodOptions
from lbh_spark.core.detection import Known, Previous
from lbh_spark.core.progress import Progress, Silent, log
from lbh_spark.core.tasks import Engine
from lbh_spark.core.threads import LocalEngine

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

    saved: Sequence[np.ndarray] | None
    save: Callable[[Sequence[np.ndarray]], None]


@dataclass(frozen=True)
class Run:
    config: Config
    engine: Engine
    progress: Progress
    resolved: dict[str, Any] = field(default_factory=dict)
    checkpoints: Checkpoints | None = None
    previous: Previous | None = None  # in no fingerprint, so no checkpointed stage may read it
    held: ExitStack = field(default_factory=ExitStack)  # frees what the engine keeps for the run
    known: Known | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Tell the user, now and in `run.json`."""
        log.warning("%s", text)
        self.notes.append(text)

    def setting(self, name: str, otherwise: Any) -> Any:
        """The parameter's value, or `otherwise` if it is unset. Either is kept for `run.json`."""
        given = getattr(self.config, name)
        self.resolved[name] = otherwise if given is None else given
        return self.resolved[name]

    def in_task(self) -> "Run":
        """The run as a task sees it: one thread, no display and no checkpoints."""
        return Run(self.config, LocalEngine(), Silent(), self.resolved)

    def remembered(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """A stage's arrays, from its checkpoint if there is one. What it resolved returns too."""
        if self.checkpoints is None:
            return compute()
        parameters = self._parameters(name)
        saved = self.checkpoints.load(name, parameters)
        if saved is None:
            before = set(self.resolved)
            arrays = compute()
            resolved = {key: value for key, value in self.resolved.items() if key not in before}
            saved = [np.array(json.dumps(resolved)), *arrays]
            self.checkpoints.save(name, parameters, saved)
        self.checkpoints.keep(name)
        self.resolved.update(json.loads(saved[0].item()))
        return saved[1:]

    def bookmark(self, name: str) -> Bookmark | None:
        """Where a layout keeps its progress."""
        checkpoints, parameters = self.checkpoints, self._parameters(name)
        if checkpoints is None:
            return None
        return Bookmark(
            checkpoints.load(name, parameters),
            lambda arrays: checkpoints.save(name, parameters, arrays),
        )

    def _parameters(self, name: str) -> dict[str, Any]:
        ignored = _REPORTING + (_CLUSTERING if name.startswith(("layout", "regions")) else ())
        if name != "refine" and (name == "embed" or self.config.preset != "paper"):
            ignored += _HINTS
        values = self.config.values_of(MethodOptions) | {"known": self.known and self.known.digest}
        return {key: value for key, value in values.items() if key not in ignored}
