"""What `run.json` holds."""

import os
from dataclasses import asdict
from datetime import datetime
from typing import Any, NamedTuple

from lbh_spark.detection import Detection, Previous
from lbh_spark.errors import redact_credentials
from lbh_spark.graph.cover import typical_size
from lbh_spark.graph.ids import describe_id_type
from lbh_spark.graph.network import Network
from lbh_spark.io.results.changes import Identities
from lbh_spark.io.results.writer import FORMAT_VERSION
from lbh_spark.pipeline.platform import is_path
from lbh_spark.run import Run
from lbh_spark.version import __version__

_FINDINGS = (
    *("communities", "memberships", "covered_nodes", "overlapping_nodes", "neutral_links"),
    *("levels", "typical_sizes", "level", "stability", "better_than_chance", "weights"),
    *("last_search", "first_scale"),
)


class Night(NamedTuple):
    """A run's place in a series."""

    number: int
    time: datetime | None  # None for a run on its own, so that it can be repeated exactly
    afresh: str | None = None  # why `--previous` was not updated
    moves: dict[str, int] | None = None


def list_findings(found: Detection, previous: Previous | None) -> dict[str, Any]:
    """`previous` is the earlier result, if it answers the same question."""
    scale = found.cover.node_count / max(found.cover.community_count, 1)
    search = {"belonging": round(found.mean_belonging, 4), "heavy_overlap": found.heavy_overlap}
    held, sizes = found.cover.counts, [level.typical_size for level in found.levels]
    return {
        "communities": found.cover.community_count,
        "memberships": len(found.cover.communities),
        "covered_nodes": int((held > 0).sum()),
        "overlapping_nodes": int((held > 1).sum()),
        "neutral_links": found.neutral_links,
        "levels": [len(level.parents) for level in found.levels] or [found.cover.community_count],
        "typical_sizes": [
            round(size or 0, 1) for size in sizes or [typical_size(found.cover.sizes)]
        ],
        "level": found.level,
        "stability": [level.stability for level in found.levels] or [None],
        "better_than_chance": found.better_than_chance,
        "weights": found.weighing and found.weighing._asdict(),
        "warm_start": found.warm_start,
        "last_search": previous.run["last_search"] if previous and found.updated else search,
        "first_scale": previous.first_scale if previous else round(scale, 3),
    }


def repeat_findings(previous: Previous) -> dict[str, Any]:
    return {key: previous.run.get(key) for key in _FINDINGS} | {"warm_start": True}


def make_record(
    source: Any,
    network: Network,
    findings: dict[str, Any],
    used: dict[str, Any],
    identities: Identities,
    night: Night,
    run: Run,
) -> dict[str, Any]:
    """Return the content of `run.json`. `used` is as `Detection.parameters`."""
    unused = run.config.unused_parameters()
    parameters = {name: value for name, value in asdict(run.config).items() if name not in unused}
    parameters |= used
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "input": redact_credentials(os.fsdecode(source))
        if is_path(source)
        else type(source).__name__,
        "nodes": len(network.names),
        "edges": network.link_count,
        "isolated_nodes": network.isolated.total if network.isolated else 0,
        "id_type": describe_id_type(network.kinds_of(0, 1), network.ids),
        **findings,
        "eps_curve": parameters.pop("eps_curve", None),
        "next_id": identities.next_id,
        "changes": identities.counts,
        "moves": night.moves,
        "number": night.number,
        "time": night.time and night.time.isoformat().replace("+00:00", "Z"),
        "afresh": night.afresh,
        "dropped": network.dropped,
        "notes": list(map(redact_credentials, (*network.notes, *run.notes))),
        "parameters": {
            name: redact_credentials(value) if isinstance(value, str) else value
            for name, value in parameters.items()
        },
        "resumed": run.checkpoints.reused if run.checkpoints else [],
        "seconds": run.progress.seconds,
    }
