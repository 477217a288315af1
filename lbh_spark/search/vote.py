"""Counting how often each node held each community."""

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel
from lbh_spark.search.rows import ROW_WIDTH, listed

# Communities that are counted for one node: the first that it holds.
_WIDTH = 24


class Poll:
    def __init__(self, node_count: int) -> None:
        self._ballots = np.full((node_count, _WIDTH), -1, np.int32)
        self._votes = np.zeros(self._ballots.shape, np.uint8)
        self._rounds = 0

    def count(self, rows: np.ndarray) -> None:
        self._rounds += 1
        _count(rows, self._ballots, self._votes)

    def elected(self, quorum: float, most: int) -> Cover:
        """The memberships held in more than a share `quorum` of rounds, and each node's best."""
        rows = _elected(self._ballots, self._votes.copy(), quorum * self._rounds, most)
        return listed(rows, rows.view(np.float32))[0]

    def shares(self, cover: Cover) -> np.ndarray:
        """The share of rounds in which each of these memberships was held."""
        return _votes_for(self._ballots, self._votes, cover.nodes, cover.communities) / self._rounds


@kernel
def _count(rows: np.ndarray, ballots: np.ndarray, votes: np.ndarray) -> None:
    for node in range(len(rows)):
        for slot in range(1, rows[node, 0] + 1):
            for place in range(_WIDTH):
                if ballots[node, place] < 0 or ballots[node, place] == rows[node, slot]:
                    ballots[node, place] = rows[node, slot]
                    votes[node, place] += 1
                    break


@kernel
def _elected(ballots: np.ndarray, votes: np.ndarray, quorum: float, most: int) -> np.ndarray:
    rows = np.zeros((len(ballots), ROW_WIDTH), np.int32)
    for node in range(len(rows)):
        while rows[node, 0] < most:
            place = votes[node].argmax()
            if votes[node, place] <= (quorum if rows[node, 0] else 0):
                break
            rows[node, 0] += 1
            rows[node, rows[node, 0]] = ballots[node, place]
            votes[node, place] = 0
    return rows


@kernel
def _votes_for(
    ballots: np.ndarray, votes: np.ndarray, nodes: np.ndarray, communities: np.ndarray
) -> np.ndarray:
    found = np.zeros(len(nodes))
    for index, node in enumerate(nodes):
        for place in range(_WIDTH):
            found[index] += votes[node, place] * (ballots[node, place] == communities[index])
    return found
