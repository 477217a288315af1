"""One run from start to end: read, detect, write."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from lbh_spark import __version__
from lbh_spark.config import Config
from lbh_spark.detection import Detection, Previous
from lbh_spark.engines.choice import Platform, is_path
from lbh_spark.graph import Graph
from lbh_spark.io.changes import Identities, identify
from lbh_spark.io.checkpoints import FOLDER, Checkpoints, Place
from lbh_spark.io.output import Output, claimed
from lbh_spark.io.previous import aligned, fingerprints, load_previous
from lbh_spark.io.read import read_network
from lbh_spark.io.read.objects import own_nodes
from lbh_spark.io.storage import locate
from lbh_spark.io.tables import communities_table, hierarchy_table, links_table, memberships_table
from lbh_spark.io.write import FORMAT_VERSION, write_run, write_tables
from lbh_spark.methods import estimate_size, find_communities
from lbh_spark.methods.run import Run
from lbh_spark.network import Network
from lbh_spark.progress import Progress, log
from lbh_spark.redaction import redacted
from lbh_spark.result import Result
from lbh_spark.sizing import Estimate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run_job(source: Any, config: Config, spark: "SparkSession | None") -> Result:
    progress = Progress()
    with ExitStack() as opened:
        platform = Platform(source, config, spark, progress, opened)
        output = opened.enter_context(claimed(config, source, platform.spark))
        network, previous = _read(source, config, platform, progress)
        checkpoints = _checkpoints(network.graph, config, output, platform)
        engine = platform.engine(estimate_size(network.graph, config))
        run = Run(config, engine, progress, {"engine": platform.name}, checkpoints, previous)
        found = find_communities(network.graph, run)
        identities = identify(found.cover, previous)
        tables = {
            "memberships": memberships_table(network, found, identities.ids),
            "links": links_table(network, found, identities.ids),
            "hierarchy": hierarchy_table(network, found, identities.ids),
            "communities": communities_table(
                network.graph, network.names, found.cover, identities.ids, found.stability
            ),
        }
        if identities.changes is not None:
            tables["changes"] = identities.changes
        record = _record(source, network, found, identities, run)
        if output is not None:
            with output.staged() as folder:
                with progress.stage("write"):
                    write_tables(folder, tables)
                    if checkpoints and not config.checkpoint_dir:
                        checkpoints.copy_into(folder)
                write_run(folder, record)
    return Result(tables, record, own_nodes(source))


def plan_job(source: Any, config: Config, show: Callable[[Estimate], None]) -> None:
    """Read the graph and show what it would take. A run that cannot fit is then refused."""
    progress = Progress()
    with ExitStack() as opened:
        platform = Platform(source, config, None, progress, opened)
        network, _ = _read(source, config, platform, progress)
        estimate = estimate_size(network.graph, config)
        show(estimate)
        platform.check(estimate)


def _read(
    source: Any, config: Config, platform: Platform, progress: Progress
) -> tuple[Network, Previous | None]:
    with progress.stage("read"):
        # First, so that a wrong --previous costs no wait.
        loaded = load_previous(config.previous, platform.spark) if config.previous else None
        network = read_network(source, config, platform.spark)
        previous = aligned(loaded, network, config) if loaded else None
    for note in network.notes:
        log.warning("%s", note)
    return network, previous


def _checkpoints(
    graph: Graph, config: Config, output: Output | None, platform: Platform
) -> Checkpoints | None:
    if config.checkpoint_dir:
        return Checkpoints(graph, Place(*locate(config.checkpoint_dir, platform.spark)))
    if output is None or not config.checkpoints:
        return None
    places = [Place(output.storage, f"{at}/{FOLDER}") for at in (output.work, output.path)]
    if config.previous:
        storage, path = locate(config.previous, platform.spark)
        folder = f"{storage.absolute(path)}/{FOLDER}"
        if all(place.folder != folder for place in places):
            places.append(Place(storage, folder))
    return Checkpoints(graph, places[0], places[1:])


def _record(
    source: Any, network: Network, found: Detection, identities: Identities, run: Run
) -> dict[str, Any]:
    memberships, unused = np.diff(found.cover.offsets), run.config.unused()
    parameters = {name: value for name, value in asdict(run.config).items() if name not in unused}
    parameters |= run.resolved
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "input": redacted(os.fsdecode(source)) if is_path(source) else type(source).__name__,
        "nodes": network.graph.node_count,
        "edges": network.graph.link_count,
        "communities": found.cover.community_count,
        "covered_nodes": int((memberships > 0).sum()),
        "overlapping_nodes": int((memberships > 1).sum()),
        "neutral_links": int((found.link_communities < 0).sum()),
        "levels": [len(level.parents) for level in found.levels] or [found.cover.community_count],
        "level": next((n for n, level in enumerate(found.levels) if level.cover is found.cover), 0),
        "stability": [level.stability for level in found.levels] or [None],
        "better_than_chance": found.better_than_chance,
        "weights": found.weighing and found.weighing._asdict(),
        "eps_curve": parameters.pop("eps_curve", None),
        "next_id": identities.next_id,
        "changes": identities.counts,
        "warm_start": found.warm_start,
        "fingerprints": fingerprints(run.config, network.graph.weight),
        "dropped": network.dropped,
        "notes": list(map(redacted, network.notes)),
        "parameters": {
            name: redacted(value) if isinstance(value, str) else value
            for name, value in parameters.items()
        },
        "resumed": run.checkpoints.reused if run.checkpoints else [],
        "seconds": run.progress.seconds,
    }
