"""The time that a run by regions has left, from its pace so far."""

# The parts of a run, in order, and how long each takes beside the others. They were timed on the
# shapes of `lbh generate`. The cover search is given for one turn, since it may not run at all.
_WORK = {
    "regions": 1.0,
    "layout": 2.0,
    "resolution sweep": 8.0,
    "cover search": 4.0,
    "fit": 6.0,
    "hierarchy": 2.5,
    "write": 1.0,
}
_UNCERTAIN = "cover search"


class Forecast:
    def __init__(self) -> None:
        self._part: str | None = None
        self._repeats = 0
        self._done = 0.0  # work, before the current part
        self._first = self._since = 0.0  # when the first part began, and the current one

    def begin(self, part: str, now: float, repeats: int = 0) -> None:
        """Note that a part begins, and is likely to be done `repeats` more times."""
        if part not in _WORK or (self._part is None and part != next(iter(_WORK))):
            return
        if self._part is None:
            self._first = self._since = now
        elif part != self._part or part == _UNCERTAIN:
            self._done, self._since = self._done + _WORK[self._part], now
        self._part, self._repeats = part, repeats

    def describe(self, now: float) -> str | None:
        """Say how long is left, once the first part is done."""
        if self._part is None or not self._done:
            return None
        later = list(_WORK)[list(_WORK).index(self._part) + 1 :]
        ahead = sum(_WORK[part] for part in later if part != _UNCERTAIN)
        ahead += self._repeats * _WORK[self._part]
        # A part that runs late slows the pace.
        pace = max(
            (self._since - self._first) / self._done,
            (now - self._first) / (self._done + _WORK[self._part]),
        )
        seconds = pace * ahead + max(pace * _WORK[self._part] - (now - self._since), 0)
        return f"{'at least' if _UNCERTAIN in later else 'about'} {_format_time(seconds)} left"


def _format_time(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5 * round(seconds / 5), 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
