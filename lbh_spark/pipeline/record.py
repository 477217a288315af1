"""What `run.json` holds."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np

from lbh_spark.config.method import MethodOptions
from lbh_spark.core.cover import typical_size
from lbh_spark.core.detection import Detection, Previous
from lbh_spark.core.ids import label_of
from lbh_spark.core.run import Run
from lbh_spark.core.version import __version__
from lbh_spark.errors.redaction import redacted
from lbh_spark.pipeline.platform import is_path
from lbh_spark.regions.network import Network
from lbh_spark.results.changes import Identities
from lbh_spark.results.previous import fingerprints
from lbh_spark.results.write import FORMAT_VERSION

_FINDINGS = (
    *("communities", "memberships", "covered_nodes", "overlapping_nodes", "neutral_links"),
    *("levels", "typical_sizes", "level", "stability", "better_than_chance", "weights"),
)


def findings_of(found: Detection) -> dict[str, Any]:
    held, sizes = np.diff(found.cover.offsets), [level.size for level in found.levels]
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


def repeated_findings(previous: Previous, run: Run) -> dict[str, Any]:
    """Those of the earlier run, which also worked out today's parameters."""
    earlier, names = previous.run.get("parameters", {}), run.config.values_of(MethodOptions)
    run.resolved.update({name: earlier[name] for name in names if name in earlier})
    run.resolved["eps_curve"] = previous.run.get("eps_curve")
    return {key: previous.run.get(key) for key in _FINDINGS} | {"warm_start": True}


def record_of(
    source: Any, network: Network, findings: dict[str, Any], identities: Identities, run: Run
) -> dict[str, Any]:
    unused = run.config.unused()
    parameters = {name: value for name, value in asdict(run.config).items() if name not in unused}
    parameters |= run.resolved
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "input": redacted(os.fsdecode(source)) if is_path(source) else type(source).__name__,
        "nodes": len(network.names),
        "edges": network.link_count,
        "isolated_nodes": network.isolated.total if network.isolated else 0,
        "id_type": label_of(network.kinds_of(0, 1), network.ids),
        **findings,
        "eps_curve": parameters.pop("eps_curve", None),
        "next_id": identities.next_id,
        "changes": identities.counts,
        "fingerprints": fingerprints(run.config, network, run.known),
        "dropped": network.dropped,
        "notes": list(map(redacted, (*network.notes, *run.notes))),
        "parameters": {
            name: redacted(value) if isinstance(value, str) else value
            for name, value in parameters.items()
        },
        "resumed": run.checkpoints.reused if run.checkpoints else [],
        "seconds": run.progress.seconds,
    }
