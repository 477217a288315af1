"""Learning from the graph what its weights mean.

Only their order is used, so no scale and no outlier matters. Pilot searches leave some links out,
and those links then show how much likelier a heavy one is to lie inside a community.
"""

import math

import numpy as np
from scipy.special import ndtri

from lbh_spark.detection import Weighing
from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.graph import NO_WEIGHTS, Graph
from lbh_spark.inference.partitions.leiden import run_leiden
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.randomness import random_order

# Each pilot leaves out one fold of the links. Folds are tried until this many have been left out.
_FOLDS, _ENOUGH = 5, 1 << 16
# A pilot's resolution, and the power of its weights. The finer ones favour the heaviest links,
# so that weights which tell subgroups apart count too. They need this many nodes a community.
_PILOTS, _LEAST_NODES = ((4.0, 3), (2.0, 2), (1.0, 1)), 12
# Weights are used from this many standard deviations of evidence.
_SIGNIFICANT = 3.0
# Correlations. On a large graph a faint one is significant, yet brings more noise than signal. On a
# tiny graph even a plain one is not.
_FAINT, _PLAIN = 0.05, 0.45
# A run of links that is this short is judged half by the mean, since it may be lucky.
_CAUTION = 4
# The local order draws on the weights that the pilots saw, so it must win by this factor.
_CLEARLY = 1.15
CENTRING_ROUNDS = 4
_TRACE = 1e-3
IGNORED, BY_RANK, BY_LOCAL_RANK = "ignored", "by rank", "by rank at each node"


def learn_strengths(
    graph: Graph, seed: int, engine: Engine, earlier: Weighing | None = None
) -> tuple[Graph, Weighing]:
    """Replace the weights by *strengths* of up to 1, or drop them if they say nothing.

    What an `earlier` run learned is taken over, and not tested again.
    """
    if earlier:
        return _reuse_strengths(graph, earlier), earlier
    found, weighing = _try_weights(graph, seed, engine)
    if weighing.use != IGNORED:
        return found, weighing
    backwards = _try_weights(graph._replace(weight=-graph.weight), seed, engine)[1]
    return found, weighing._replace(reversed=backwards.use != IGNORED)


def _reuse_strengths(graph: Graph, earlier: Weighing) -> Graph:
    if earlier.strengths is None:
        return graph._replace(weight=NO_WEIGHTS)
    ranks = rank_values(graph.weight) if earlier.use == BY_RANK else _rank_locally(graph)
    strengths = np.interp(ranks, np.linspace(0, 1, len(earlier.strengths)), earlier.strengths)
    return graph._replace(weight=strengths.astype(np.float32))


def _try_weights(graph: Graph, seed: int, engine: Engine) -> tuple[Graph, Weighing]:
    plain = graph._replace(weight=NO_WEIGHTS)
    if graph.weight.min() == graph.weight.max():
        return plain, Weighing(IGNORED, 0.0)
    overall, local = rank_values(graph.weight), _rank_locally(graph)
    folds = random_order(graph.link_count, seed) % _FOLDS
    tried = min(math.ceil(_ENOUGH * _FOLDS / graph.link_count), _FOLDS)
    pilots = engine.map(lambda fold: _test_hidden_links(graph, folds == fold, seed), range(tried))
    tested = folds < tried
    inside, closely = np.sum(pilots, axis=0)[:, tested]
    usual, close = (_correlation(overall[tested], values) for values in (inside, closely))
    if close > max(usual / _CLEARLY, _PLAIN):
        inside = closely

    # Both orders must agree. Noise can fool the local one, and the nodes' sizes the other.
    by_overall, by_local = (_correlation(ranks[tested], inside) for ranks in (overall, local))
    correlation, error = min(by_overall, by_local), 1 / math.sqrt(len(inside))
    evidence = round(correlation / error, 1)
    if correlation < np.clip(_SIGNIFICANT * error, _FAINT, _PLAIN):
        return plain, Weighing(IGNORED, evidence)
    use, ranks = BY_RANK, overall
    if by_local > _CLEARLY * by_overall:
        use, ranks = BY_LOCAL_RANK, local
    # However light its links, together they count as one for an average node.
    least = np.clip(1 / graph.mean_degree, _TRACE, 0.25)
    strengths = np.clip(_fit_strengths(ranks, tested, inside), least, 1).astype(np.float32)
    deciles = np.quantile(strengths.astype(float), np.linspace(0, 1, 11)).round(3)
    return graph._replace(weight=strengths), Weighing(use, evidence, deciles.tolist())


def weigh_by_rank(graph: Graph) -> Graph:
    """Replace the weights by their ranks, for code that takes distances' weights as given."""
    return graph._replace(weight=rank_values(graph.weight).astype(np.float32))


def rank_values(values: np.ndarray) -> np.ndarray:
    """Return ranks between 0 and 1. Equal values share the middle of their ranks."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[which]


def _rank_locally(graph: Graph) -> np.ndarray:
    """Rank links by how heavy each is for its ends: large accounts make large payments to all."""
    scores = ndtri(rank_values(graph.weight))
    for _ in range(CENTRING_ROUNDS):
        sums = [np.bincount(ends, scores, graph.node_count) for ends in (graph.src, graph.dst)]
        usual = (sums[0] + sums[1]) / (graph.degrees + 1)
        scores = scores - (usual[graph.src] + usual[graph.dst]) / 2
    return rank_values(scores)


def _test_hidden_links(graph: Graph, hidden: np.ndarray, seed: int) -> np.ndarray:
    """Return how often pilots put each hidden link's ends together, less how often chance does.

    The second row is by a pilot that looks inside each node's neighbourhood. However many groups a
    graph has, it sees weights that part ones which the bare links join.
    """
    alone, inside = np.arange(graph.node_count, dtype=np.int32), np.zeros((2, graph.link_count))
    # Exponential scores lift the few heavy links of a dense graph clear of the many others.
    scores = -np.log1p(-_rank_locally(graph.keep(~hidden)))

    def run_pilot(start: np.ndarray, resolution: float, power: int, row: int) -> np.ndarray:
        weight = np.zeros(graph.link_count)
        weight[~hidden] = _TRACE + scores**power
        weight[hidden] = _TRACE + weight.sum() / math.comb(graph.node_count, 2)  # as any pair
        nodes = QuotientGraph.of(Adjacency.of(graph._replace(weight=weight.astype(np.float32))))
        labels = run_leiden(nodes, start, resolution, seed)
        shares = (np.bincount(labels) - 1) / (graph.node_count - 1)
        left, right = labels[graph.src[hidden]], labels[graph.dst[hidden]]
        inside[row, hidden] += (left == right) - (shares[left] + shares[right]) / 2
        return labels

    labels = alone
    for resolution, power in _PILOTS:
        if resolution <= max(graph.node_count / _LEAST_NODES, 1):
            labels = run_pilot(labels, resolution, power, 0)
    run_pilot(alone, graph.node_count / graph.mean_degree, 1, 1)
    return inside


def _correlation(ranks: np.ndarray, inside: np.ndarray) -> float:
    spread = ranks.std() * inside.std()
    return float((ranks * (inside - inside.mean())).mean() / spread) if spread > 1e-9 else 0.0


def _fit_strengths(ranks: np.ndarray, tested: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Fit a rising curve to `inside` against rank, and scale it so that a typical link is 1."""
    from scipy.optimize import isotonic_regression  # slow to load, and seldom needed

    known, which, counts = np.unique(ranks[tested], return_inverse=True, return_counts=True)
    fit = isotonic_regression(np.bincount(which, inside) / counts, weights=counts)
    support = np.repeat(fit.weights, np.diff(fit.blocks))
    cautious = (fit.x * support + _CAUTION * inside.mean()) / (support + _CAUTION)
    curve = isotonic_regression(cautious, weights=counts).x
    # On a complete graph, links below the mean are those that chance would put inside as often.
    strengths = np.interp(ranks, known, np.maximum(curve - min(inside.mean(), 0), 0))
    return strengths * (strengths.sum() / max((strengths * strengths).sum(), 1e-300))
