"""How much of the link space a run keeps."""

from lbh_spark.config import Config
from lbh_spark.core.graph import Graph
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.linkspace.sampling import KEEP_ALL, Sampling, sampled_size


def link_sampling(run: Run, usual_alpha: float) -> Sampling:
    sampling = sampling_of(run.config, usual_alpha)
    if run.config.sampling:
        run.setting("alpha", sampling.alpha)
    return sampling


def link_space_estimate(graph: Graph, config: Config, usual_alpha: float) -> Estimate:
    ties = sampled_size(graph, sampling_of(config, usual_alpha))
    return Estimate(graph.node_count, graph.link_count, ties, remedy_for(config))


def remedy_for(config: Config) -> str:
    return "lower --alpha" if config.sampling else "drop --no-sampling"


def sampling_of(config: Config, usual_alpha: float) -> Sampling:
    if not config.sampling:
        return KEEP_ALL
    return Sampling(usual_alpha if config.alpha is None else config.alpha, config.beta, config.seed)
