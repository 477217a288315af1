"""The link layout, drawn with Matplotlib."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from lbh_spark.errors import InputError
from lbh_spark.report.black_holes import fan_out_links

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200_000
_NEUTRAL = (0.72, 0.72, 0.75)


def draw_layout(links: pa.Table, axes: "Axes | None") -> "Axes":
    """Draw a dot for each link, or for a sample of a large graph's. Neutral links are grey."""
    if "x" not in links.column_names:
        raise InputError("this method has no layout to plot; linkblackhole has one")
    from matplotlib import pyplot

    axes = axes or pyplot.subplots(figsize=(7, 7), layout="constrained")[1]
    x, y = (links[axis].to_numpy() for axis in "xy")
    shown = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(x)))[:_MOST_POINTS]
    x, y, labels = x[shown], y[shown], links["community"].fill_null(-1).to_numpy()[shown]
    x, y = fan_out_links(np.column_stack((x, y)), labels).T
    size = float(np.clip(12_000 / max(len(x), 1), 0.5, 20))
    order = np.argsort(labels >= 0, kind="stable")
    axes.scatter(x[order], y[order], s=size, c=_colours(labels[order]), linewidths=0)
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def _colours(labels: np.ndarray) -> np.ndarray:
    """Return hues a golden angle apart, so that close ids differ most."""
    from matplotlib.colors import hsv_to_rgb

    hues = labels * 0.381966 % 1
    hsv = np.column_stack((hues, np.full(len(hues), 0.8), 0.9 - 0.12 * (labels % 3)))
    return np.where(labels[:, None] < 0, _NEUTRAL, hsv_to_rgb(hsv))
