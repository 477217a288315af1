"""The placement of discs in a picture, so that they fill it and none hides another."""

import numpy as np
from scipy.spatial import KDTree

GOLDEN_ANGLE = 2.399963
_ROUNDS = 300


def spread_evenly(centres: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Move each centre towards or away from the middle, so that they fill the unit disc evenly."""
    offsets = centres - np.median(centres, axis=0)
    # Scale along the principal axes, or centres that lie on a diagonal would stay on it.
    offsets = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, ::-1]
    offsets /= np.maximum(np.quantile(np.abs(offsets), 0.75, axis=0), 1e-12)
    distances = np.hypot(*offsets.T)
    order = np.argsort(distances, kind="stable")
    radii = np.empty(len(areas))
    radii[order] = np.sqrt((np.cumsum(areas[order]) - areas[order] / 2) / areas.sum())
    return offsets * (radii / np.maximum(distances, 1e-12))[:, None]


def separate_discs(centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Push overlapping discs apart. The smaller of two moves further."""
    turns = GOLDEN_ANGLE * np.arange(len(radii))
    # This nudge separates discs with the same centre.
    centres = centres + 0.01 * radii[:, None] * np.column_stack((np.cos(turns), np.sin(turns)))
    for _ in range(_ROUNDS):
        one, other = _near_pairs(centres, radii)
        apart, reach = centres[one] - centres[other], radii[one] + radii[other]
        distances = np.maximum(np.hypot(*apart.T), 1e-12)
        if (distances > 0.98 * reach).all():
            break
        push = apart * (np.maximum(reach - distances, 0) / (distances * reach))[:, None]
        np.add.at(centres, one, push * radii[other, None])
        np.subtract.at(centres, other, push * radii[one, None])
    return centres


def _near_pairs(centres: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, once each, the pairs that may overlap. The larger disc searches for the smaller."""
    found = KDTree(centres).query_ball_point(centres, 2 * radii)
    one, other = np.repeat(np.arange(len(radii)), list(map(len, found))), np.concatenate(found)
    larger = (radii[one] > radii[other]) | ((radii[one] == radii[other]) & (one < other))
    return one[larger], other[larger]
