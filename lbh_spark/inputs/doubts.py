"""A last guard: graphs that look like a file read in the wrong way."""

import numpy as np

_FEWEST_ROWS = 20
_NEARLY_ALL = 0.9
_HANDFUL = 5
_ADVICE = (
    "; lbh inspect shows how the input was read, and --source-column and --target-column change it"
)


def doubts(degrees: np.ndarray, dropped: dict[str, int]) -> tuple[str, ...]:
    """Told from the degrees, which the driver has wherever the links are."""
    nodes, links = len(degrees), int(degrees.sum(dtype=np.int64)) // 2
    rows = links + sum(dropped.values())
    if rows < _FEWEST_ROWS:
        return ()
    if links < (1 - _NEARLY_ALL) * rows:
        doubt = f"nearly all rows were dropped: {links:,} edges are left of {rows:,}"
    elif nodes > 3 * _HANDFUL and np.partition(degrees, -_HANDFUL)[-_HANDFUL:].sum() >= links:
        doubt = (
            "a handful of nodes are at one end of the edges, as if a column held types or scores"
        )
    elif links <= nodes <= 2 * int((degrees == 1).sum()):
        doubt = "most nodes occur in one row only, as if a column numbered the rows"
    else:
        return ()
    return (f"this graph may be a mistake: {doubt}{_ADVICE}",)
