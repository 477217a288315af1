"""What the report shows, cut down to what a browser can hold."""

from typing import Any

import numpy as np
import pyarrow as pa

from lbh_spark.graph.ids import find_names
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.interpretation.attributes import Attributes
from lbh_spark.interpretation.titles import Describer
from lbh_spark.report.black_holes import fan_out_links
from lbh_spark.report.changes import list_changes
from lbh_spark.report.levels import LONGEST_TEXT, MOST_IN_A_LEVEL, LevelContent, find_ranks
from lbh_spark.runtime.local import LocalEngine

_MOST_POINTS = 150_000
_RATIO = 8  # the reported level may list this many times the members of another, or bridges
_SHOWN = (
    *("input", "nodes", "edges", "levels", "level", "stability", "better_than_chance", "seconds"),
    *("eps_curve", "changes", "moves", "number", "time", "afresh"),
)
_SHOWN_PARAMETERS = ("method", "preset", "seed", "eps")
_GRID = 1 << 13  # steps across the layout


class Content:
    def __init__(self, tables: dict[str, pa.Table], run: dict[str, Any]) -> None:
        self._run, self._graph = run, IndexedResult.of(tables)
        names, graph = self._graph.names, self._graph.graph()
        self._attributes = Attributes.of_result(tables, names, run.get("name_column"))
        describer = Describer(names, graph.degrees, self._attributes, LocalEngine())
        self._levels: list[LevelContent] = []
        for number, count in enumerate(run["levels"]):
            rows = tables["hierarchy"].slice(sum(run["levels"][:number]), count)
            above = self._levels[-1] if number else None
            reported = tables["communities"] if number == run["level"] else None
            self._levels.append(LevelContent(rows, above, graph, describer, reported))
        self._reported = self._levels[run["level"]].rows
        self._left_out: list[str] = []
        self._changes = list_changes(tables, names, self._attributes)
        self._points, self._bridges = self._place_links(), self._rank_bridges(tables["bridges"])

    def to_data(self, most: int) -> dict[str, Any]:
        """Return the page's data: up to `most` reported memberships, and fewer of other levels."""
        graph = self._graph
        levels = [
            level.to_data(most if number == self._run["level"] else most // _RATIO)
            for number, level in enumerate(self._levels)
        ]
        left_out = self._left_out + self._describe_cuts(levels)
        # Nodes in no community can be searched for too, up to the same limit.
        alone = np.setdiff1d(np.arange(len(graph.names)), graph.nodes)
        if len(alone) > most:
            left_out.append(f"Search leaves out {len(alone) - most:,} nodes with no community.")
        bridges = {key: column[: most // _RATIO] for key, column in self._bridges.items()}
        if (rest := len(self._bridges["node"]) - len(bridges["node"])) > 0:
            left_out.append(f"The {rest:,} weakest rows of bridges/.")
        listed = [level[key] for level in levels for key in ("members", "distinctive")]
        shown = np.unique(np.concatenate([alone[:most], bridges["node"], *listed]))
        bridges["node"] = np.searchsorted(shown, bridges["node"])
        for level in levels:
            level["distinctive"] = np.searchsorted(shown, level["distinctive"]).tolist()
            # Differences between successive members compress far better than the members.
            level["members"] = np.diff(np.searchsorted(shown, level["members"]), prepend=0).tolist()
        isolated = list(map(str, graph.isolated[:most]))
        names = self._attributes.show_names(graph.names, shown) + isolated
        ids = Attributes().show_names(graph.names, shown) + isolated
        if any(len(name) > LONGEST_TEXT for name in names):
            left_out.append(f"Names are cut to {LONGEST_TEXT} characters.")
        parameters = {key: self._run["parameters"].get(key) for key in _SHOWN_PARAMETERS}
        return {
            "run": {key: self._run.get(key) for key in _SHOWN} | {"parameters": parameters},
            "names": [name[:LONGEST_TEXT] for name in names],
            "ids": None if ids == names else [id[:LONGEST_TEXT] for id in ids],
            "points": self._points,
            "levels": levels,
            "bridges": {key: column.tolist() for key, column in bridges.items()},
            "changes": self._changes,
            "leftOut": left_out,
        }

    def drop_finest(self) -> bool:
        """Leave out the finest level, unless it is the reported one."""
        number = len(self._levels) - 1
        if number == self._run["level"]:
            return False
        self._levels.pop()
        self._run = self._run | {"levels": self._run["levels"][:number]}
        self._left_out.append(f"Level {number}, which hierarchy/ has.")
        return True

    def _describe_cuts(self, levels: list[dict[str, Any]]) -> list[str]:
        notes, incomplete = [], []
        for number, (level, whole) in enumerate(zip(levels, self._run["levels"], strict=True)):
            if len(level["id"]) < whole:
                notes.append(f"Level {number} lists its largest {len(level['id']):,} of {whole:,}.")
            complete = int((np.cumsum(level["size"]) <= len(level["members"])).sum())
            if complete < len(level["id"]):
                incomplete.append(f"{complete:,} of level {number}")
            counts = {"neighbours": len(level["neighbours"][0]), "profiles": level["profiled"]}
            notes += [
                f"Level {number} has {what} for its largest {count:,} only."
                for what, count in counts.items()
                if count < len(level["id"])
            ]
        if incomplete:
            notes.append(
                f"Members are complete for the largest communities: {'; '.join(incomplete)}. "
                "Search and overlaps know only those; hierarchy/ has them all."
            )
        return notes

    def _rank_bridges(self, table: pa.Table) -> dict[str, np.ndarray]:
        """Return the columns of the bridges, from the most significant."""
        table = table.sort_by([("p_value", "ascending"), ("node", "ascending")])
        return {
            "node": find_names(table["node"].combine_chunks(), self._graph.names),
            "rank": find_ranks(table["community"].to_numpy(), self._reported),
            "links": table["links"].to_numpy(),
            "expected": table["expected"].to_numpy().round(1),
        }

    def _place_links(self) -> dict[str, list[int]] | None:
        positions, left_out = self._graph.positions, self._left_out
        if positions is None:
            return None
        links = np.flatnonzero(~np.isnan(positions[:, 0]))
        if len(links) == 0:
            return None
        if len(links) < len(positions):
            left_out.append(f"{len(positions) - len(links):,} links have no position.")
        if len(links) > _MOST_POINTS:
            left_out.append(f"The layout shows a random {_MOST_POINTS:,} of {len(links):,} links.")
            links = np.random.default_rng(0).choice(links, _MOST_POINTS, replace=False)
        left_out.append("Exact positions, which links/ has. Black holes are fanned out to be seen.")
        labels = self._graph.link_communities[links]
        ranks = find_ranks(labels, self._reported.slice(0, MOST_IN_A_LEVEL))
        order = np.argsort(ranks, kind="stable")
        places = fan_out_links(positions[links[order]].astype(float), labels[order])
        places -= places.min(axis=0)
        x, y = (places * (_GRID / max(places.max(), 1e-30))).astype(int).T
        return {"x": x.tolist(), "y": y.tolist(), "community": ranks[order].tolist()}
