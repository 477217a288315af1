"""A short title for each community, from its profile and its most distinctive members."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.evaluation.measures.summaries import select_top
from lbh_spark.graph.cover import Cover
from lbh_spark.interpretation.attributes import Attributes
from lbh_spark.interpretation.profiles import Profiles, find_profiles
from lbh_spark.runtime.arrow import null_mask
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import offsets_of

_MEMBERS, _FINDINGS = 3, 2
# Characters of one name or value in a title. Most articles and films fit whole.
LONGEST_PART = 48
# Nats for each member. A weaker finding, such as a tenth of the members at twice the usual share,
# may well be significant, but does not say what the community is.
_LEAST_INFORMATION = 0.1
_NO_MEANING_ALONE = {"true", "false", "yes", "no", "none", "other", "unknown"}


class Description(NamedTuple):
    profiles: Profiles
    subjects: dict[int, str]  # of the communities that have a label or a telling profile
    titles: list[str]
    offsets: np.ndarray  # int64 (communities + 1,)
    distinctive: np.ndarray  # int32: nodes, from the most distinctive


class Describer(NamedTuple):
    """Describes the covers of one graph."""

    names: pa.Array
    degrees: np.ndarray
    attributes: Attributes
    engine: Engine

    def describe(
        self, cover: Cover, inside: np.ndarray, labels: Sequence[str | None] | None = None
    ) -> Description:
        """`inside` counts each membership's links to other members. A label replaces a profile."""
        profiles = find_profiles(cover, self.attributes, self.engine)
        offsets, nodes = self._find_distinctive(cover, inside)
        names = list(map(_shorten, self.attributes.show_names(self.names, nodes)))
        titles = [", ".join(names[start:end]) for start, end in pairwise(offsets.tolist())]
        words = _list_subjects(profiles, self.attributes)
        words |= {number: [label] for number, label in enumerate(labels or ()) if label}
        subjects = {number: ", ".join(map(_shorten, own)) for number, own in words.items()}
        for number, subject in subjects.items():
            titles[number] = f"{subject}: {titles[number]}"
        return Description(profiles, subjects, titles, offsets, nodes)

    def _find_distinctive(self, cover: Cover, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Choose members that have many links inside, and few elsewhere.

        A node stands for one community only, and only if it has a name, as long as others do.
        """
        nodes, communities = cover.nodes, cover.communities
        merits = (inside * (inside / self.degrees[nodes]) ** 2).astype(np.float32)
        ranks = cover.mark_strongest(merits).astype(np.int64)
        if self.attributes.names is not None:
            ranks += 2 * ~null_mask(self.attributes.names)[nodes]
        best = np.zeros(cover.community_count, np.int64)
        np.maximum.at(best, communities, ranks)
        counts = np.bincount(communities[ranks == best[communities]])
        offsets = offsets_of(np.minimum(counts, _MEMBERS))
        # Floats sort as their bits.
        return offsets, nodes[select_top(communities, ranks << 32 | merits.view(np.int32), offsets)]


def _list_subjects(profiles: Profiles, attributes: Attributes) -> dict[int, list[str]]:
    """Return for each community its most telling findings, in words."""
    subjects: dict[int, list[str]] = {}
    firsts = np.searchsorted(profiles.communities, profiles.communities)
    least = np.maximum(profiles.information[firsts] / 2, _LEAST_INFORMATION)
    titles = attributes.titles
    rows = profiles.information >= least
    higher = profiles.own > profiles.overall
    columns = (profiles.communities, profiles.columns, profiles.values, higher)
    found = list(zip(*(own[rows].tolist() for own in columns), strict=True))
    coded = {(community, titles[column]) for community, column, value, _ in found if value >= 0}
    for community, column, value, is_higher in found:
        words = subjects.setdefault(community, [])
        if len(words) == _FINDINGS or (value < 0 and (community, titles[column]) in coded):
            continue
        if value < 0:
            word = f"{'high' if is_higher else 'low'} {titles[column]}"
        else:
            word = _spell_value(titles[column], attributes.spell_value(column, value))
        if word not in words:
            words.append(word)
    return subjects


def _spell_value(column: str, value: str) -> str:
    is_word = sum(map(str.isalpha, value)) > 1 and value.lower() not in _NO_MEANING_ALONE
    return value if is_word else f"{column} {value}"


def _shorten(text: str) -> str:
    return text if len(text) <= LONGEST_PART else f"{text[: LONGEST_PART - 1]}…"
