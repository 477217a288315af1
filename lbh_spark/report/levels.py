"""What the report shows of one level. Communities go by their rank in it, largest first."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.evaluation.measures.summaries import summarise_communities
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.ids import find_names
from lbh_spark.interpretation.titles import LONGEST_PART, Describer
from lbh_spark.report.community_map import MOST_MAPPED, map_communities
from lbh_spark.report.neighbours import find_neighbours
from lbh_spark.runtime.kernels.arrays import offsets_of, segment_ids

MOST_IN_A_LEVEL = 100_000
LONGEST_TEXT = 200
_NEIGHBOURS, _FINDINGS = 6, 12  # listed for each community
# A neighbour or a finding takes about as many bytes as this many members.
_MEMBERS_FOR_AN_ENTRY = 4


class LevelContent:
    def __init__(
        self,
        rows: pa.Table,
        above: "LevelContent | None",
        graph: Graph,
        describer: Describer,
        reported: pa.Table | None,
    ) -> None:
        """`rows` are from `hierarchy`. `reported` is `communities`, if this is its level."""
        self.rows, self._describer, self._reported = rows, describer, reported
        nodes = find_names(pc.list_flatten(rows["members"]).combine_chunks(), describer.names)
        owners = segment_ids(offsets_of(rows["size"].to_numpy()))
        self.cover = cover = Cover.from_pairs(graph.node_count, nodes, owners)
        self._summaries = summarise_communities(graph, cover)
        self._labels = None
        if reported is not None and "label" in reported.column_names:
            self._labels = reported["label"].to_pylist()
        self._description = describer.describe(cover, self._summaries.inside, self._labels)
        self._map = map_communities(graph, cover)
        listed = min(len(rows), MOST_IN_A_LEVEL)
        self._neighbours = find_neighbours(graph, cover, listed, _NEIGHBOURS, MOST_MAPPED)
        self._parents, self._in_parent = np.full(len(rows), -1), np.zeros(len(rows), int)
        if above is not None:
            self._parents = find_ranks(rows["parent"].fill_null(-1).to_numpy(), above.rows)
            inside = above.cover.find(cover.nodes, self._parents[cover.communities]) >= 0
            self._in_parent = np.bincount(cover.communities[inside], minlength=len(rows))

    def to_data(self, most: int) -> dict[str, Any]:
        """List up to `most` members, from the largest community down. Nodes are still numbers."""
        count = min(max(most, MOST_MAPPED), MOST_IN_A_LEVEL, len(self.rows))
        entries = most // _MEMBERS_FOR_AN_ENTRY
        summaries, description, held = self._summaries, self._description, self.cover.counts
        offsets, members = self.cover.members()
        near = (own[: min(count, entries // _NEIGHBOURS)] for own in self._neighbours)
        profiles, profiled = self._list_findings(count, entries)
        return {
            "id": self.rows["community"][:count].to_pylist(),
            "size": summaries.sizes[:count].tolist(),
            "subject": [description.subjects.get(rank, "") for rank in range(count)],
            "longestPart": LONGEST_PART,
            "parent": self._parents[:count].tolist(),
            "outsideParent": (summaries.sizes - self._in_parent)[:count].tolist(),
            "links": summaries.links[:count].tolist(),
            "conductance": summaries.conductance[:count].round(2).tolist(),
            "stability": self._reported and self._reported["stability"][:count].to_pylist(),
            "distinctiveCounts": np.diff(description.offsets[: count + 1]).tolist(),
            "distinctive": description.distinctive[: description.offsets[count]],
            "members": members[: min(most, offsets[count])],
            "neighbours": [own.tolist() for own in near],
            "profiles": profiles,
            "profiled": profiled,
            "map": self._map,
            "covered": int((held > 0).sum()),
            "overlapping": int((held > 1).sum()),
            "sizeCounts": _count_values(summaries.sizes),
            "membershipCounts": _count_values(held),
        }

    def _list_findings(self, count: int, most: int) -> tuple[dict[int, list[Any]], int]:
        """Return the first rows of each profile, and for how many communities they fit."""
        profiles, attributes = self._description.profiles, self._describer.attributes
        owners = profiles.communities
        places = np.arange(len(owners)) - np.searchsorted(owners, owners)
        rows = np.flatnonzero((places < _FINDINGS) & (owners < count))
        count = int(owners[rows[most]]) if len(rows) > most else count
        rows, findings = rows[owners[rows] < count], dict[int, list[Any]]()
        for rank, column, value, nodes, *figures, _ in zip(
            *(own[rows].tolist() for own in profiles), strict=True
        ):
            text = None if value < 0 else attributes.spell_value(column, value)[:LONGEST_TEXT]
            rounded = [float(f"{figure:.4g}") for figure in figures]
            title = attributes.titles[column][:LONGEST_TEXT]
            findings.setdefault(rank, []).append([title, text, nodes, *rounded])
        return findings, count


def find_ranks(ids: np.ndarray, level: pa.Table) -> np.ndarray:
    """Return each id's row in the level, or -1."""
    known = level["community"].combine_chunks()
    return pc.index_in(pa.array(ids, known.type), value_set=known).fill_null(-1).to_numpy()


def _count_values(values: np.ndarray) -> list[list[int]]:
    return np.column_stack(np.unique(values, return_counts=True)).tolist()
