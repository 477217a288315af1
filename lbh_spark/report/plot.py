"""The link layout and the map of communities, drawn with Matplotlib."""

import re
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from lbh_spark.errors import InputError
from lbh_spark.graph.indexed_result import IndexedResult, list_titles
from lbh_spark.report.black_holes import fan_out_links
from lbh_spark.report.community_map import MARGIN, map_communities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200_000
_MOST_TITLED = 24  # more would not be legible on a slide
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


def draw_map(tables: Mapping[str, pa.Table], axes: "Axes | None") -> "Axes":
    """Draw the largest communities as titled discs. Orange lines are overlaps, grey ones links."""
    from matplotlib import pyplot
    from matplotlib.patches import Circle

    axes = axes or pyplot.subplots(figsize=(12, 7.5), layout="constrained")[1]
    indexed, ids = IndexedResult.of(tables), tables["communities"]["community"].to_numpy()
    cover = indexed.reported_cover(ids)[0]
    drawn = map_communities(indexed.graph(), cover.keep(cover.communities < _MOST_TITLED))
    discs = drawn["discs"]
    for kind, colour, widest in (("links", "#d3d7e0", 3), ("overlaps", "#f1bd89", 9)):
        most = max((count for *_, count in drawn[kind]), default=1)
        for one, other, count in drawn[kind]:
            x, y, _ = zip(discs[one], discs[other], strict=True)
            width = max(count**0.5 * min(widest / most**0.5, 1), 0.7)
            axes.plot(x, y, color=colour, linewidth=width, zorder=0)
    for (x, y, radius), colour in zip(discs, _colours(ids[: len(discs)]), strict=True):
        axes.add_patch(Circle((x, y), radius, facecolor=0.65 + 0.35 * colour, edgecolor=colour))
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()
    _write_titles(axes, discs, list_titles(tables["communities"], len(discs)))
    return axes


def _write_titles(axes: "Axes", discs: list[list[float]], titles: list[str]) -> None:
    """Write as much of each title as fits its disc and the margin around it."""
    axes.figure.canvas.draw()  # which settles the scale
    points = 72 / axes.figure.dpi * axes.transData.get_matrix()[0, 0]
    for (x, y, radius), title in zip(discs, titles, strict=True):
        room = 2 * (radius + MARGIN) * points
        size = float(np.clip(room / 11, 6, 14))
        letters, lines = (max(int(share * room / size), 2) for share in (1.7, 0.45))
        text = textwrap.fill(title, letters, max_lines=lines, placeholder="…")
        text = re.sub("…?[,:]?…", "…", text)
        # A name with dollar signs is no formula.
        axes.text(x, y, text, ha="center", va="center", size=size, parse_math=False, usetex=False)


def _colours(labels: np.ndarray) -> np.ndarray:
    """Return hues a golden angle apart, so that close ids differ most."""
    from matplotlib.colors import hsv_to_rgb

    hues = labels * 0.381966 % 1
    hsv = np.column_stack((hues, np.full(len(hues), 0.8), 0.9 - 0.12 * (labels % 3)))
    return np.where(labels[:, None] < 0, _NEUTRAL, hsv_to_rgb(hsv))
