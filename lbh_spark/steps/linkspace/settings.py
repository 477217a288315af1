"""A run's link sampling, and the size of the link space that it gives."""

from lbh_spark.config import Config
from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.steps.linkspace.sampling import KEEP_ALL, Sampling, estimate_tie_count


def sampling_parameters(config: Config, default_alpha: float) -> dict[str, float]:
    """Return the alpha that is used, for `run.json`."""
    return {"alpha": make_sampling(config, default_alpha).alpha} if config.sampling else {}


def estimate_link_space(graph: Graph, config: Config, default_alpha: float) -> Estimate:
    ties = estimate_tie_count(graph, make_sampling(config, default_alpha))
    return Estimate(graph.node_count, graph.link_count, ties, suggest_remedy(config))


def suggest_remedy(config: Config) -> str:
    return "lower --alpha" if config.sampling else "drop --no-sampling"


def make_sampling(config: Config, default_alpha: float) -> Sampling:
    if not config.sampling:
        return KEEP_ALL
    alpha = default_alpha if config.alpha is None else config.alpha
    return Sampling(alpha, config.beta, config.seed)
