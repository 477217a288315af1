"""Parameters that say where a run happens, and what it keeps."""

from dataclasses import dataclass
from datetime import UTC, datetime

from lbh_spark.config.declare import Options, flag_of, parameter
from lbh_spark.errors import InputError


@dataclass(frozen=True)
class RunOptions(Options):
    """Running"""

    output: str | None = parameter(None, "folder to write the result to")
    overwrite: bool = parameter(False, "replace an earlier result in the output folder")
    previous: str | None = parameter(
        None, "an earlier result to update, which may be the output; communities keep their ids"
    )
    refit: bool = parameter(False, "search afresh, and take only the ids and scale from --previous")
    time: str | None = parameter(
        None, "the run's time for `changes/` and `moves/`, in ISO 8601; its start unless set"
    )
    checkpoints: bool = parameter(True, "keep finished stages, so that a later run can reuse them")
    checkpoint_dir: str | None = parameter(
        None, "folder for checkpoints; unless set, they are kept with the output"
    )
    engine: str | None = parameter(
        None,
        "`local` runs in this process with no JVM; `spark` unless Java is missing",
        choices=("spark", "local"),
    )
    master: str | None = parameter(None, "Spark master URL; spark-submit's, or else `local[*]`")
    threads: int | None = parameter(
        None, "threads for work on the driver; all cores unless set", at_least=1, at_most=4096
    )
    partitions: int | None = parameter(
        None, "blocks to cut the link space into; from its size unless set", at_least=1, below=2**16
    )
    distribute_above: int = parameter(
        8_000_000,
        "lay out a graph with more ties than this as Spark tasks; 0 forces it",
        at_least=0,
    )
    log_format: str = parameter(
        "text", "`json` writes a JSON object for each line of the log", choices=("text", "json")
    )
    spark_logs: bool = parameter(False, "show Spark's own log")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.engine == "local" and self.master is not None:
            raise InputError("--master needs Spark; drop it or --engine local")
        for name in ("output", "previous", "checkpoint_dir"):
            if getattr(self, name) == "":
                raise InputError(f"{flag_of(name)} must name a folder")
        if self.checkpoint_dir and not self.checkpoints:
            raise InputError("--checkpoint-dir contradicts --no-checkpoints")
        self.read_time()

    def read_time(self) -> datetime:
        """Return `time` in UTC, or else the present time. One with no zone is taken to be UTC."""
        if self.time is None:
            return datetime.now(UTC).replace(microsecond=0)
        try:
            given = datetime.fromisoformat(self.time)
            return given.astimezone(UTC) if given.tzinfo else given.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            example = "2026-12-21 or 2026-12-21T03:00:00Z"
            raise InputError(f"--time must be like {example}, not {self.time!r:.80}") from None
