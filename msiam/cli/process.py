"""What a command may change in its process, and a library may not: streams, signals and Python's limits."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TextIO

from msiam_base.budget import Exhausted
from msiam_base.host import rare_collections


@contextmanager
def own_process() -> Iterator[None]:
    _prepare_streams()
    # A register holds a number of any size. The lexers bound the numerals that they read.
    sys.set_int_max_str_digits(0)
    with rare_collections(), _dependable_interrupts():
        try:
            yield
        finally:
            # Python would walk every object once more on its way out.
            gc.freeze()
            _drop_unwritable_output()


def _prepare_streams() -> None:
    """Python makes a closed stream None. An answer must then fail to be written, while notes may just be dropped."""
    if sys.stdout is None:
        sys.stdout = _null_stream(os.O_RDONLY)
    if sys.stderr is None:
        sys.stderr = _null_stream(os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # One `?` for each character that the locale lacks keeps carets under their place.
            stream.reconfigure(errors="replace")


def _null_stream(access: int) -> TextIO:
    return open(os.open(os.devnull, access), "w", encoding="utf-8")


def _drop_unwritable_output() -> None:
    """Its failure has been reported, and Python would complain of it again when it flushes at exit."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _dependable_interrupts() -> Iterator[None]:
    """Make Ctrl-C end in `KeyboardInterrupt` or in an answer, wherever it lands.

    A library that is being imported may turn it into another exception. In a finaliser, Python prints it and goes on.
    """
    interrupted = False

    def interrupt(_signal: int, _frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def unraisable(lost: sys.UnraisableHookArgs) -> None:
        if lost.exc_type is KeyboardInterrupt:
            _interrupt_again()
        elif lost.exc_type is not Exhausted:  # The alarm repeats by itself.
            sys.__unraisablehook__(lost)

    sys.unraisablehook = unraisable
    # A job in the background ignores Ctrl-C, and must go on doing so.
    listens = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if listens:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        if listens:
            # All is said. What is left of the exit may be cut short without a word.
            signal.signal(signal.SIGINT, signal.SIG_DFL)


def _interrupt_again() -> None:
    from _thread import interrupt_main
    from threading import Timer

    timer = Timer(0.01, interrupt_main)
    timer.daemon = True
    timer.start()
