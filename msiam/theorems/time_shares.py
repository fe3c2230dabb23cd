"""One timeout, shared by tasks that come one after another."""

from __future__ import annotations

from time import monotonic

from msiam_base.budget import budget, seconds_left


class TimeShares:
    """The time left for some tasks. What one leaves of its share goes to those after it."""

    def __init__(self, timeout: float | None) -> None:
        with budget(timeout):
            self._deadline = monotonic() + seconds_left()

    def part(self, fraction: float) -> float:
        """This fraction of the seconds that are left."""
        return max(0.0, self._deadline - monotonic()) * fraction
