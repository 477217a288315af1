"""Why a node is in its communities, and why it is not in the others that it links to."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from lbh_spark.text import escape_unprintable

_MOST_SHOWN = 12  # communities that it is no member of


class Relation(NamedTuple):
    """How a node stands to one community."""

    community: int
    title: str
    member: bool
    bridge: bool
    links: int  # to its members
    expected: float  # by chance
    reason: str


@dataclass(frozen=True, repr=False)
class Explanation:
    """It prints as text. `pandas.DataFrame(explanation.communities)` makes a table of it."""

    node: Any
    name: str
    degree: int
    communities: tuple[Relation, ...]  # its own first, then its bridges, then by links

    def __repr__(self) -> str:
        alias = "" if self.name == str(self.node) else f" (node {self.node})"
        own = sum(row.member for row in self.communities)
        where = {0: "no community", 1: "1 community"}.get(own, f"{own:,} communities")
        lines = [f"{self.name}{alias} has {_count_links(self.degree)}, and is in {where}."]
        for row in self.communities[: own + _MOST_SHOWN]:
            role = "member" if row.member else "bridge" if row.bridge else ""
            lines.append(f"  {role:<8}#{row.community} {row.title}")
            lines.append(
                f"{'':10}{_count_links(row.links)}, {row.expected:,.1f} by chance. {row.reason}"
            )
        if (rest := len(self.communities) - own - _MOST_SHOWN) > 0:
            lines.append(f"  and links into {rest:,} more")
        return "\n".join(map(escape_unprintable, lines))


def explain_membership(belonging: float, confidence: float | None) -> str:
    sure = "" if confidence is None else f", with confidence {confidence:.2f}"
    return f"A member{sure}: this community accounts for {belonging:.0%} of its links."


class Outsider(NamedTuple):
    """What is known of a node's links into a community that it is not in."""

    links: int
    explained: int  # of those, the ones that its own communities hold
    expected: float
    bridge: bool
    share: float  # of its links that lead there
    usual_share: float  # the same for the members, together


def explain_exclusion(outsider: Outsider, restriction: str | None) -> str:
    """`restriction` names an option of the run that keeps nodes out, if there is one."""
    links, explained, expected, bridge, share, usual_share = outsider
    if not bridge:
        if links <= expected:
            return "Not a member: chance gives as much."
        if explained > 1 and links - explained <= max(expected, 1):
            return f"Not a member: its own communities hold {explained:,} of these links too."
        return "Not a member: too few to rule out chance."
    if restriction:
        return f"More than chance gives, but not a member: the run had {restriction}."
    if share < usual_share:
        return (
            f"Not a member: that is {share:.0%} of its links, and members have {usual_share:.0%}."
        )
    return "As many as a member has: a close call, which the search decided against."


def _count_links(count: int) -> str:
    return f"{count:,} link{'s' * (count != 1)}"
