"""What `run.json` holds."""

import os
from dataclasses import asdict
from typing import Any

from lbh_spark.detection import Detection, Previous
from lbh_spark.errors import redact_credentials
from lbh_spark.graph.cover import typical_size
from lbh_spark.graph.ids import describe_id_type
from lbh_spark.graph.network import Network
from lbh_spark.io.results.changes import Identities
from lbh_spark.io.results.previous_result import compute_fingerprints
from lbh_spark.io.results.writer import FORMAT_VERSION
from lbh_spark.pipeline.platform import is_path
from lbh_spark.run import Run
from lbh_spark.version import __version__

_FINDINGS = (
    *("communities", "memberships", "covered_nodes", "overlapping_nodes", "neutral_links"),
    *("levels", "typical_sizes", "level", "stability", "better_than_chance", "weights"),
)


def list_findings(found: Detection) -> dict[str, Any]:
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
    }


def repeat_findings(previous: Previous) -> dict[str, Any]:
    return {key: previous.run.get(key) for key in _FINDINGS} | {"warm_start": True}


def make_record(
    source: Any,
    network: Network,
    findings: dict[str, Any],
    used: dict[str, Any],
    identities: Identities,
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
        "fingerprints": compute_fingerprints(run.config, network, run.known),
        "dropped": network.dropped,
        "notes": list(map(redact_credentials, (*network.notes, *run.notes))),
        "parameters": {
            name: redact_credentials(value) if isinstance(value, str) else value
            for name, value in parameters.items()
        },
        "resumed": run.checkpoints.reused if run.checkpoints else [],
        "seconds": run.progress.seconds,
    }
