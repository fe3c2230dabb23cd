"""Guards around the methods of a plug-in, so that its mistakes are reported as its own, with their line."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Integral
from pathlib import Path
from reprlib import repr as brief
from typing import Any

import msiam_base
from memories.capabilities import is_ours, owner_of, wrap
from memories.interface import Factor, Memory
from memories.operations import Operation
from memories.store import Store
from msiam_base.budget import Exhausted
from msiam_base.distributions import Distribution, as_probability, times, total
from msiam_base.errors import Error

# How far from 1 the floats of a distribution may add up to.
_SLACK = 1e-9
_LAST_BITS = 2.0**-50
METHODS = (
    *("empty", "support", "rename", "update", "test", "release", "key", "fresh", "read", "discard", "tabulate"),
    *("describe", "operation", "numeral", "store", "function", "observe"),
)
_FAULTS = (Exception, SystemExit)
_NO_FAULTS = (Error, Exhausted, MemoryError)
# A line in one of these is never the plug-in's own.
_OUR_FOLDERS = (Path(__file__).parent, Path(msiam_base.__file__).parent)


class BrokenMemory(Error):
    """The error for a plug-in that does not keep to the interface."""

    @property
    def is_missing_import(self) -> bool:
        """Whether it lacks a library. That is a fault of the installation, and says nothing of the memory."""
        return isinstance(self.__cause__, ImportError)


def reraise_missing_import(error: Error) -> None:
    """Raise an error again if it only says that a plug-in lacks a library. No check may count that as a failure."""
    if isinstance(error, BrokenMemory) and error.is_missing_import:
        raise error


@contextmanager
def blamed(action: str) -> Iterator[None]:
    """Run a plug-in's code, and report any exception as a `BrokenMemory` in this `action`."""
    try:
        yield
    except _NO_FAULTS:
        raise
    except _FAULTS as problem:
        raise _broken_by(action, problem) from problem


def guard(memory: Memory[Any], original: Memory[Any]) -> Memory[Any]:
    """Wrap each method that is not this package's own. Probabilities may then be `Fraction`s or ints, and 0.

    The calls go to `original`, which is the memory itself or what it is a copy of.
    """
    for name in METHODS:
        if is_foreign(memory, name):
            action = f"`{name}` of the memory `{memory.name}`"
            wrap(memory, name, _guarded(getattr(original, name), action, _CHECKS.get(name)))
    return memory


def is_foreign(memory: Memory[Any], name: str) -> bool:
    """Whether someone else wrote this method of the memory."""
    return name in vars(memory) or not is_ours(owner_of(memory, name))


def _guarded(method: Callable[..., Any], action: str, check: Callable[..., Any] | None) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            result = method(*arguments, **keywords)
        except _NO_FAULTS:
            raise
        except _FAULTS as problem:
            raise _broken_by(action, problem) from problem
        return result if check is None else check(action, result, *arguments)

    return call


def _broken_by(action: str, problem: BaseException) -> BrokenMemory:
    """The error for an exception from a plug-in, with the plug-in's own line."""
    frames = [
        frame
        for frame in traceback.extract_tb(problem.__traceback__)
        if Path(frame.filename).parent not in _OUR_FOLDERS and not re.search("importlib|pkgutil", frame.filename)
    ]
    cause, place = str(problem), ""
    if isinstance(problem, SyntaxError) and problem.lineno:
        cause, place = problem.msg, f" ({problem.filename}, line {problem.lineno})"
    elif frames:
        # The last line of the plug-in's own file, not one deep in a library that it calls.
        frame = [frame for frame in frames if frame.filename == frames[0].filename][-1]
        place = f" ({frame.filename}, line {frame.lineno})"
    detail = f": {cause}" if cause else ""
    return BrokenMemory(f"{action} raised {type(problem).__name__}{detail}{place}")


# The checks. Each takes the action, the method's result and its arguments, and gives the result in our own types.


def _distribution(shape: str, action: str, result: Any, *_: Any) -> Distribution[Any]:
    try:
        outcomes = [(as_probability(p), _element(shape, element)) for p, element in result]
    except (TypeError, ValueError):
        raise BrokenMemory(f"{action} gave {brief(result)}", f"it must give a list of (probability, {shape})") from None
    mass = total(p for p, _ in outcomes)
    if any(p < 0 for p, _ in outcomes) or not (abs(mass - 1) <= _SLACK if isinstance(mass, float) else mass == 1):
        masses = ", ".join(str(p) for p, _ in outcomes[:8]) or "none"
        raise BrokenMemory(f"{action} gave the probabilities {masses}", "they must be from 0 up, and add up to 1")
    if abs(mass - 1) > _LAST_BITS:
        # Or the slack of many tests would add up.
        outcomes = [(times(p, 1 / mass), element) for p, element in outcomes]
    return [(p, element) for p, element in outcomes if p]


def _element(shape: str, element: Any) -> Any:
    if shape == "state":
        return element
    seen, state = element
    is_number = shape.startswith("(number")
    if seen not in (False, True) and not (is_number and isinstance(seen, Integral)):
        raise TypeError
    return (int(seen) if is_number else bool(seen)), state


def _observation(action: str, result: Any, *_: Any) -> Any:
    if isinstance(result, Integral) or type(result).__name__ in ("bool", "bool_"):
        return bool(result)
    return _distribution("(bool, content)", action, result)


def _function(action: str, result: Any, operation: Operation) -> Any:
    if not callable(result):
        hint = "it must give a function on contents"
        raise BrokenMemory(f"{action} gave {brief(result)} for `{operation}`", hint)

    def contents(action: str, given: Any, *_: Any) -> Any:
        if operation.arity > 1 and not (isinstance(given, tuple | list) and len(given) == operation.arity):
            raise BrokenMemory(f"{action} gave {brief(given)}", f"it must give a tuple of {operation.arity} contents")
        return _hashable(action, tuple(given) if operation.arity > 1 else given)

    return _guarded(result, f"`{operation}`{action.removeprefix('`function`')}", contents)


def _not_none(action: str, result: Any, *arguments: Any) -> Any:
    if result is None and not (arguments and arguments[0] is None):
        raise BrokenMemory(f"{action} gave None", "it must return its result, and leave the state that it is given")
    return result


def _hashable(action: str, result: Any, *_: Any) -> Any:
    try:
        hash(result)
    except TypeError:
        raise BrokenMemory(f"{action} gave {brief(result)}, which cannot be hashed", "use tuples, not lists") from None
    return result


def _addresses(action: str, result: Any, *_: Any) -> Any:
    try:
        return [int(address) for address in result]
    except (TypeError, ValueError):
        raise BrokenMemory(f"{action} gave {brief(result)}", "it must give a collection of addresses") from None


def _factors(action: str, result: Any, _: Any = None, addresses: Any = None) -> Any:
    if result is None or addresses is None:
        return result
    import numpy as np

    try:
        factors = [Factor(tuple(map(int, places)), np.asarray(p, float), *values) for places, p, *values in result]
    except (TypeError, ValueError):
        raise BrokenMemory(f"{action} gave {brief(result)}", "it must give a list of `Factor`s, or None") from None
    if sorted(place for factor in factors for place in factor.positions) != list(range(len(addresses))):
        raise BrokenMemory(f"{action} gave {brief(result)}", "each address must have its position in one `Factor`")
    for places, p, values in factors:
        entries = 1 << len(places) if values is None else len(values)
        if p.shape != (entries,) or not (abs(p.sum() - 1) <= _SLACK and p.min() >= 0):
            hint = f"this `Factor` must have {entries:,} of them, from 0 up, that add up to 1"
            raise BrokenMemory(f"{action} gave the probabilities {brief(p.ravel()[:9].tolist())}", hint)
    return factors


def _store(action: str, result: Any) -> Any:
    if not isinstance(result, Store):
        raise BrokenMemory(f"{action} gave {brief(result)}", "it must give a `memories.store.Store`")
    return result


_CHECKS: dict[str, Callable[..., Any]] = {
    "test": partial(_distribution, "(bool, state)"),
    "read": partial(_distribution, "(number, state)"),
    "discard": partial(_distribution, "state"),
    "tabulate": _factors,
    "store": _store,
    "observe": _observation,
    "function": _function,
    "key": _hashable,
    "support": _addresses,
    **dict.fromkeys(("update", "release", "rename"), _not_none),
}
