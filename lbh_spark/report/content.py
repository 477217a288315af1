"""What the report shows, cut down to what a browser can hold.

Communities are referred to by their rank in their level, largest first.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.evaluation.measures.summaries import summarise_communities
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.report.black_holes import fan_out_links
from lbh_spark.report.changes import list_changes
from lbh_spark.report.community_map import MOST_MAPPED, map_communities
from lbh_spark.runtime.kernels.arrays import offsets_of, segment_ids

_MOST_POINTS = 150_000
_MOST_IN_A_LEVEL = 100_000
_RATIO = 8  # the reported level may list this many times the members of another
_LONGEST_NAME = 200
_NAMED_BY = 3  # a community is named after this many central members
_FOR_THE_NEXT_RUN = ("fingerprints", "last_search", "first_scale")
_GRID = 1 << 13  # steps across the layout


class Content:
    def __init__(self, tables: dict[str, pa.Table], run: dict[str, Any]) -> None:
        self._run, self._graph = run, IndexedResult.of(tables)
        starts = np.cumsum([0, *run["levels"]])
        self._levels = [
            tables["hierarchy"].slice(start, count)
            for start, count in zip(starts, run["levels"], strict=False)
        ]
        self._reported = self._levels[run["level"]]
        self._left_out: list[str] = []
        self._changes = list_changes(tables, _LONGEST_NAME)
        self._points = self._place_links()

        graph, covers = self._graph.graph(), list(map(self._to_cover, self._levels))
        self._members = [cover.members() for cover in covers]
        self._maps = [map_communities(graph, cover) for cover in covers]
        self._summaries = [summarise_communities(graph, cover, _NAMED_BY) for cover in covers]
        # Take central members from the run's own table, which took the weights into account.
        central = pc.list_slice(tables["communities"]["central"], 0, _NAMED_BY)
        self._summaries[run["level"]] = self._summaries[run["level"]]._replace(
            central=self._node_numbers(pc.list_flatten(central))
        )
        self._stability = tables["communities"]["stability"]

    def to_data(self, most: int) -> dict[str, Any]:
        """Return the page's data: up to `most` reported memberships, and fewer of other levels."""
        graph = self._graph
        levels = [
            self._level_data(number, most if number == self._run["level"] else most // _RATIO)
            for number in range(len(self._levels))
        ]
        left_out = self._left_out + self._describe_cuts(levels)
        # Nodes in no community can be searched for too, up to the same limit.
        alone = np.setdiff1d(np.arange(len(graph.names)), graph.nodes)
        if len(alone) > most:
            left_out.append(f"Search leaves out {len(alone) - most:,} nodes with no community.")
        listed = [level[key] for level in levels for key in ("members", "central")]
        shown = np.unique(np.concatenate([alone[:most], *listed]))
        for level in levels:
            level["central"] = np.searchsorted(shown, level["central"]).tolist()
            # Differences between successive members compress far better than the members.
            level["members"] = np.diff(np.searchsorted(shown, level["members"]), prepend=0).tolist()
        names = [str(name) for name in graph.names.take(shown).to_pylist()]
        names += map(str, graph.isolated[:most])
        if any(len(name) > _LONGEST_NAME for name in names):
            left_out.append(f"Names are cut to {_LONGEST_NAME} characters.")
        return {
            "run": {key: self._run[key] for key in self._run if key not in _FOR_THE_NEXT_RUN},
            "names": [name[:_LONGEST_NAME] for name in names],
            "namedBy": _NAMED_BY,
            "points": self._points,
            "levels": levels,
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
        if incomplete:
            notes.append(
                f"Members are complete for the largest communities: {'; '.join(incomplete)}. "
                "Search and overlaps know only those; hierarchy/ has them all."
            )
        return notes

    def _level_data(self, number: int, most: int) -> dict[str, Any]:
        """Return one level's data, listing up to `most` members from the largest community down."""
        summaries = self._summaries[number]
        level = self._levels[number].slice(0, min(max(most, MOST_MAPPED), _MOST_IN_A_LEVEL))
        count, (offsets, members) = len(level), self._members[number]
        above = self._levels[max(number - 1, 0)]
        stability = self._stability[:count] if number == self._run["level"] else None
        labels = self._graph.labels if number == self._run["level"] else {}
        ids = level["community"].to_pylist()
        return {
            "id": ids,
            "label": [labels.get(id, "")[:_LONGEST_NAME] for id in ids] if labels else None,
            "size": level["size"].to_pylist(),
            "parent": _find_ranks(level["parent"].fill_null(-1).to_numpy(), above).tolist(),
            "links": summaries.links[:count].tolist(),
            "conductance": summaries.conductance[:count].round(2).tolist(),
            "stability": stability and stability.to_pylist(),
            "central": summaries.central[: summaries.central_offsets[count]],
            "members": members[: min(most, offsets[count])],
            "map": self._maps[number],
            "sizeCounts": _histogram(summaries.sizes),
            "membershipCounts": _histogram(np.bincount(members, minlength=len(self._graph.names))),
        }

    def _to_cover(self, level: pa.Table) -> Cover:
        rows = segment_ids(offsets_of(level["size"].to_numpy()))
        nodes = self._node_numbers(pc.list_flatten(level["members"]))
        return Cover.from_pairs(len(self._graph.names), nodes, rows)

    def _node_numbers(self, names: pa.ChunkedArray) -> np.ndarray:
        return pc.index_in(names, value_set=self._graph.names).to_numpy()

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
        ranks = _find_ranks(labels, self._reported.slice(0, _MOST_IN_A_LEVEL))
        order = np.argsort(ranks, kind="stable")
        places = fan_out_links(positions[links[order]].astype(float), labels[order])
        places -= places.min(axis=0)
        x, y = (places * (_GRID / max(places.max(), 1e-30))).astype(int).T
        return {"x": x.tolist(), "y": y.tolist(), "community": ranks[order].tolist()}


def _find_ranks(ids: np.ndarray, level: pa.Table) -> np.ndarray:
    """Return each id's row in the level, or -1."""
    known = level["community"].combine_chunks()
    return pc.index_in(pa.array(ids, known.type), value_set=known).fill_null(-1).to_numpy()


def _histogram(values: np.ndarray) -> list[list[int]]:
    return np.column_stack(np.unique(values, return_counts=True)).tolist()
