"""With `--previous`: whether to update the earlier result or to start afresh."""

from typing import TYPE_CHECKING

from lbh_spark.config import Config
from lbh_spark.detection import Detection, Previous
from lbh_spark.graph.network import Network
from lbh_spark.io.results.previous_result import OpenResult, load_previous
from lbh_spark.io.storage import locate
from lbh_spark.methods import find_communities
from lbh_spark.run import Run
from lbh_spark.runtime.progress import log
from lbh_spark.stages.update import try_update

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def open_previous(config: Config, spark: "SparkSession | None") -> OpenResult | None:
    """Open `--previous`. There is none on the first night, when it names an output yet to come."""
    if config.previous is None:
        return None
    storage, path = locate(config.previous, spark)
    if config.output:
        home, folder = locate(config.output, spark)
        in_place = home.absolute(folder) == storage.absolute(path)
        if in_place and not (storage.entry(path) and storage.children(path)):
            return None
    return load_previous(config.previous, spark)


def update_or_search(
    network: Network, previous: Previous | None, run: Run
) -> tuple[Detection, str | None]:
    """Return the communities, and the reason if they needed a full search despite `--previous`."""
    if previous is None:
        return find_communities(network, run), None
    outcome = _explain_no_update(previous, run) or try_update(network, run)
    if isinstance(outcome, Detection):
        return outcome, None
    log.info("Starting afresh, since %s. Communities that persist keep their ids.", outcome)
    return find_communities(network, run), outcome


def can_carry_forward(previous: Previous, config: Config) -> bool:
    """Tell whether the earlier communities answer the same question, and can be mended."""
    return previous.same_method and config.preset != "paper" and config.known is None


def _explain_no_update(previous: Previous, run: Run) -> str | None:
    config = run.config
    reasons = {
        "--refit asks for that": config.refit,
        "--preset paper has no update": config.preset == "paper",
        "a run with --known has no update": config.known is not None,
        "the earlier result is from an older release": previous.run["format_version"] < 4,
        "the earlier result has no _nodes folder": previous.signatures_missing,
        "the method's parameters or its model have changed": not previous.same_method,
    }
    return next((reason for reason, holds in reasons.items() if holds), None) or previous.obstacle
