"""Capabilities and short cuts: what a memory declares that it can do, and when a subclass inherits that.

A capability and a short cut are both promises about some methods, made by the class that states them. A subclass that
changes one of those methods is no longer what was promised, so it loses the promise unless it states it again.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from enum import Enum
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from memories.interface import Memory
    from memories.quantum.gates import CompoundGate

# The attribute of an instance in which `wrap` keeps, by name, each wrapper and what it hides of the instance's own.
WRAPPERS = "_wrappers"

_EFFECTS = ("empty", "update", "test", "release", "discard")
_MEANING = (*_EFFECTS, "read", "function", "observe", "blank")


class Capability(Enum):
    """Something that tools may take for granted of a memory. `relies_on` names the methods that it speaks of."""

    REGISTERS = "it is a `RegisterMemory`, and `function` and `observe` say all that it does", _EFFECTS
    INTEGER = "it behaves as the memory `integer`", _MEANING
    PROBABILISTIC = "it behaves as the memory `probabilistic`", _MEANING
    STOCHASTIC = "it behaves as the memory `stochastic`", _MEANING
    QUANTUM = "it behaves as the memory `quantum`", _MEANING
    AMPLITUDES = "`groups(state)` gives a state's vectors", (*_EFFECTS, "support")
    BOUNDED = "it raises `MemoryFull` before a state outgrows the RAM", ("update", "key")

    def __init__(self, meaning: str, relies_on: tuple[str, ...]) -> None:
        self.meaning = meaning
        self.relies_on = relies_on


class Capable:
    """The part of `Memory` that makes promises. Only `Memory` derives from it directly."""

    # What tools may take for granted. Ask with `can`, which knows what a subclass inherits.
    capabilities: Collection[Capability] = ()


# Each of these says that a memory behaves as a built-in one, so that a tool may use what it knows of that.
MODELS = {
    Capability.INTEGER: "integer",
    Capability.PROBABILISTIC: "probabilistic",
    Capability.STOCHASTIC: "stochastic",
    Capability.QUANTUM: "quantum",
}

ShortCut = Literal["tabulate", "discard", "store"]

# The methods that each short cut goes round.
BYPASSES: dict[ShortCut, tuple[str, ...]] = {
    "tabulate": ("read", "test", "release", "observe"),
    "discard": ("test", "release", "observe"),
    "store": (*_EFFECTS, "function", "observe", "blank"),
}


def can(memory: Memory[Any], capability: Capability) -> bool:
    """Whether a class of the memory declares the capability, and nothing that it relies on has changed since."""
    return any(
        capability in vars(base).get("capabilities", ()) and _unchanged(memory, base, capability.relies_on)
        for base in type(memory).__mro__
    )


def model_of(memory: Memory[Any]) -> str | None:
    """The name of the built-in memory that this one behaves as."""
    return next((name for capability, name in MODELS.items() if can(memory, capability)), None)


def declared_model(memory: Memory[Any]) -> str | None:
    """The model of a memory, if that is a plug-in's own claim, and not inherited from the built-in memory."""
    return None if is_ours(owner_of(memory, "capabilities")) else model_of(memory)


def is_ours(owner: type) -> bool:
    return owner is object or owner.__module__.startswith("memories.")


def compound_gates(memory: Memory[Any]) -> Mapping[str, CompoundGate]:
    """The circuits that a memory which behaves as the quantum one has as operations."""
    return getattr(memory, "gates", {}) if can(memory, Capability.QUANTUM) else {}


def short_cut(memory: Memory[Any], name: ShortCut) -> Callable[..., Any]:
    """The memory's own method, or `Memory`'s default if it is inherited from before a change that it would miss."""
    method: Callable[..., Any] = getattr(memory, name)
    return method if takes_short_cut(memory, name) else partial(getattr(_interface_of(memory), name), memory)


def takes_short_cut(memory: Memory[Any], name: ShortCut) -> bool:
    if _on_instance(memory, name) is not None:
        return True
    owner = owner_of(memory, name)
    return owner is not _interface_of(memory) and _unchanged(memory, owner, BYPASSES[name])


def reads_by_test(memory: Memory[Any]) -> bool:
    """Whether the memory's `read` is the default one: a test, in which true is 1."""
    return _on_instance(memory, "read") is None and owner_of(memory, "read") is _interface_of(memory)


def owner_of(memory: Memory[Any], name: str) -> type:
    """The class whose definition of `name` the memory's class uses."""
    return next((base for base in type(memory).__mro__ if name in vars(base)), object)


def wrap(memory: Memory[Any], name: str, wrapper: Callable[..., Any]) -> None:
    """Replace a method by one that only watches it, and so counts as no change."""
    own = vars(memory)
    hidden = _on_instance(memory, name)
    own[WRAPPERS] = {**own.get(WRAPPERS, {}), name: (wrapper, hidden)}
    own[name] = wrapper


def unwrapped(memory: Memory[Any]) -> Memory[Any]:
    """A copy of the memory without its wrappers, which are bound to the original."""
    bare = copy(memory)
    for name in vars(bare).pop(WRAPPERS, ()):
        if (hidden := _on_instance(memory, name)) is None:
            del vars(bare)[name]
        else:
            vars(bare)[name] = hidden
    return bare


def _interface_of(memory: Memory[Any]) -> type:
    """The class `Memory` itself, which holds the default of each short cut."""
    return next(base for base in type(memory).__mro__ if Capable in base.__bases__)


def _unchanged(memory: Memory[Any], promiser: type, names: Iterable[str]) -> bool:
    # A mixin has no methods to speak of, so its promise is that of the first memory that mixed it in.
    oldest_first = reversed(type(memory).__mro__)
    promiser = next(base for base in oldest_first if promiser in base.__mro__ and Capable in base.__mro__)
    for name in names:
        promised = getattr(promiser, name, None)
        # What a class leaves to its subclasses, it cannot go round.
        if promised is None or getattr(promised, "__isabstractmethod__", False):
            continue
        if _on_instance(memory, name) is not None or getattr(type(memory), name) is not promised:
            return False
    return True


def _on_instance(memory: Memory[Any], name: str) -> object | None:
    """What the instance itself was given under this name, under any wrapper."""
    value = vars(memory).get(name)
    wrapper, hidden = vars(memory).get(WRAPPERS, {}).get(name, (None, None))
    return hidden if value is wrapper else value
