"""LinkBlackHole* as a scikit-learn clusterer."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from lbh_spark.api import detect
from lbh_spark.errors import InputError
from lbh_spark.io.results.result import Result

__all__ = ["LinkBlackHole"]

_PRECOMPUTED = "precomputed"
_AFFINITIES = ("nearest_neighbors", _PRECOMPUTED)


class LinkBlackHole(ClusterMixin, BaseEstimator):
    """Find overlapping clusters, as the communities of a nearest-neighbour graph.

    Parameters
    ----------
    n_clusters : int, optional
        Exactly this many clusters. Unless it is set, the data decides.
    n_neighbors : int, default=15
        Each sample is linked to this many others. A link's weight is the Jaccard index of its
        ends' neighbourhoods, as in PhenoGraph.
    affinity : "nearest_neighbors" or "precomputed"
        With "precomputed", X is the graph: a square matrix in which larger means closer.
    metric : str or callable, default="euclidean"
        As for `NearestNeighbors`. With "precomputed", X is a square matrix of distances.
    overlap, resolution, community_size, min_size, max_size
        As for `lbh_spark.detect`.
    random_state : int, RandomState or None, default=0
    n_jobs : int, optional
        Threads; all cores unless it is positive.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each sample's strongest cluster, or -1 if it has none.
    memberships_ : sparse array of shape (n_samples, n_clusters_)
        The share of each sample's links that each of its clusters holds.
    n_clusters_ : int
    result_ : lbh_spark.Result
        The whole run, whose nodes are the samples' numbers.
    """

    labels_: np.ndarray
    result_: Result

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        n_neighbors: int = 15,
        affinity: str = "nearest_neighbors",
        metric: Any = "euclidean",
        overlap: float = 1.0,
        resolution: float = 1.0,
        community_size: float | None = None,
        min_size: int | None = None,
        max_size: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.affinity = affinity
        self.metric = metric
        self.overlap = overlap
        self.resolution = resolution
        self.community_size = community_size
        self.min_size = min_size
        self.max_size = max_size
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster the samples. `y` is ignored."""
        if self.affinity not in _AFFINITIES:
            raise InputError(f"affinity must be one of {_AFFINITIES}, not {self.affinity!r}")
        if not isinstance(self.n_neighbors, Integral) or self.n_neighbors < 1:
            raise InputError(f"n_neighbors must be a whole number from 1, not {self.n_neighbors!r}")
        X = validate_data(self, X, accept_sparse="csr", ensure_min_samples=2)
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        self.result_ = detect(
            self._build_graph(X),
            weight_column="weight",
            communities=self.n_clusters,
            overlap=self.overlap,
            resolution=self.resolution,
            community_size=self.community_size,
            min_size=self.min_size,
            max_size=self.max_size,
            seed=seed,
            threads=self.n_jobs if self.n_jobs and self.n_jobs > 0 else None,
        )
        table, self.n_clusters_ = self.result_.to_pandas(), self.result_.run["communities"]
        entries = (table.belonging, (table.node, table.community))
        self.memberships_ = sparse.csr_array(entries, shape=(X.shape[0], self.n_clusters_))
        strongest = table.sort_values(["belonging", "community"], ascending=[False, True])
        strongest = strongest.drop_duplicates("node")
        self.labels_ = np.full(X.shape[0], -1)
        self.labels_[strongest.node] = strongest.community
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return each new sample's strongest cluster, or -1. The clusters do not change.

        If the graph or the distances were precomputed, X has a column for each fitted sample.
        """
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        precomputed, first = self.affinity == _PRECOMPUTED, len(self.labels_)
        if precomputed:
            check_non_negative(X, type(self).__name__)
        links = sparse.coo_array(X if precomputed else self._neighbours.kneighbors_graph(X))
        kept, labels = (links.data > 0) & (self.labels_[links.col] >= 0), np.full(X.shape[0], -1)
        if kept.any():
            edges = np.column_stack((links.row + first, links.col, links.data.astype(float)))[kept]
            for node, communities in self.result_.assign(edges, weight_column="3").items():
                labels[node - first] = communities[0]
        return labels

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = _PRECOMPUTED in (self.affinity, self.metric)
        tags.input_tags.positive_only = tags.input_tags.pairwise
        return tags

    def _build_graph(self, X: Any) -> sparse.coo_array:
        if self.affinity == _PRECOMPUTED:
            check_non_negative(X, type(self).__name__)
            if X.shape[0] != X.shape[1]:
                raise InputError(f"a precomputed graph must be square, not of shape {X.shape}")
            graph = sparse.csr_array(X, dtype=float)
            return sparse.triu(graph.maximum(graph.T), 1)
        count = min(self.n_neighbors, X.shape[0] - 1)
        search = NearestNeighbors(n_neighbors=count, metric=self.metric, n_jobs=self.n_jobs)
        self._neighbours = search.fit(X)
        nearest = sparse.csr_array(search.kneighbors_graph())
        links, around = sparse.triu(nearest + nearest.T), nearest + sparse.eye_array(X.shape[0])
        shared = around[links.row].multiply(around[links.col]).sum(axis=1)
        links.data = shared / (2 * (count + 1) - shared)
        return links
