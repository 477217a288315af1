"""A last check, for graphs that look like a file read in the wrong way."""

import numpy as np

_FEWEST_ROWS = 20
_NEARLY_ALL = 0.9
_HUBS = 5
_ADVICE = (
    "; lbh inspect shows how the input was read, and --source-column and --target-column change it"
)


def has_few_ends(degrees: np.ndarray, repeats: int) -> bool:
    """Tell whether most rows were repeats, and a few nodes are at one end of all the edges."""
    links, few = int(degrees.sum(dtype=np.int64)) // 2, min(max(_HUBS, len(degrees) // 10), 50)
    return bool(
        repeats > links
        and len(degrees) > 3 * few
        and np.partition(degrees, -few)[-few:].sum() >= links
    )


def warn_of_misreading(degrees: np.ndarray, lost: int, guessed: bool) -> tuple[str, ...]:
    """Return a warning if the degrees, or the number of rows `lost`, suggest a misread file.

    The driver has the degrees wherever the links are. Stars count only in `guessed` columns.
    """
    nodes, links = len(degrees), int(degrees.sum(dtype=np.int64)) // 2
    if (rows := links + lost) < _FEWEST_ROWS:
        return ()
    if links < (1 - _NEARLY_ALL) * rows:
        doubt = f"nearly all rows were dropped: {links:,} edges are left of {rows:,}"
    elif not guessed:
        return ()
    elif nodes > 3 * _HUBS and np.partition(degrees, -_HUBS)[-_HUBS:].sum() >= links:
        doubt = (
            "a handful of nodes are at one end of the edges, as if a column held types or scores"
        )
    elif links <= int((degrees == 1).sum()):
        doubt = "each row has a node that is in no other, as if a column numbered the rows"
    else:
        return ()
    return (f"this graph may be a mistake: {doubt}{_ADVICE}",)
