"""The time limit of a command, enforced even on code that calls no `checkpoint`, such as a plug-in's.

A library may not take over a signal, but a command may. Windows has no timer signal, and has the checkpoints alone.
"""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from msiam_base.budget import Exhausted, seconds_overdue, time_limit

# A checkpoint stops the work at a better place than the alarm does, so it has this long to come first.
_PATIENCE_SECONDS = 0.2
# Half a library is of no use, and summing up may need it. So an import has longer.
_IMPORT_SECONDS = 5.0
_REPEAT_SECONDS = 0.1
# The system's timer cannot be set for ever.
_LONGEST_SECONDS = 1e8


@contextmanager
def enforced_time_limit(seconds: float) -> Iterator[None]:
    """A `time_limit`, after which a budget that is overdue raises `Exhausted` wherever the work is, as Ctrl-C would."""
    with time_limit(seconds), _alarm(seconds):
        yield


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    if sys.platform == "win32" or seconds > _LONGEST_SECONDS or not _timer_is_ours():
        yield
        return
    before = signal.signal(signal.SIGALRM, _ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds + _PATIENCE_SECONDS, _REPEAT_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def _timer_is_ours() -> bool:
    """It is not if the command is called from another program's thread, or that program is using it."""
    return threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL


def _ring(_signal: int, frame: FrameType | None) -> None:
    if seconds_overdue() > (_IMPORT_SECONDS if _is_importing(frame) else _PATIENCE_SECONDS):
        raise Exhausted("time")


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_globals.get("__name__") not in ("importlib._bootstrap", "_frozen_importlib"):
        frame = frame.f_back
    return frame is not None
