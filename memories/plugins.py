"""Plug-ins: loading a memory that someone else wrote, and checking what it declares."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Collection, Mapping
from copy import copy
from functools import lru_cache
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType, ModuleType
from typing import Any
from zlib import crc32

from attrs import frozen

from memories.built_in import built_in_memory
from memories.capabilities import WRAPPERS, Capability, can, compound_gates, declared_model, is_ours, model_of
from memories.guards import METHODS, BrokenMemory, blamed, guard, is_foreign
from memories.interface import Memory
from memories.operations import Parameter, Signature
from memories.registers import RegisterMemory
from memories.sibling_imports import allow_sibling_imports
from msiam_base.errors import Error

_MADE_HERE = "_made_from_its_class"
_FILE = re.compile(r"(?P<path>.+\.py)(?::(?P<name>[^:/\\]*))?", re.IGNORECASE | re.DOTALL)


@frozen
class MemoryFile:
    """A Python file and a class in it. It holds the file's bytes, so that another machine can load it too."""

    path: str
    name: str | None
    code: bytes

    @classmethod
    def named(cls, choice: str) -> MemoryFile | None:
        """What `FILE.py:Class` names, or None if `choice` is not of that form."""
        if (match := _FILE.fullmatch(choice)) is None:
            return None
        path = match["path"]
        try:
            return cls(path, match["name"] or None, Path(path).expanduser().read_bytes())
        except FileNotFoundError:
            raise Error(f"there is no file {path}") from None
        except (OSError, ValueError, RuntimeError) as problem:
            raise Error(f"cannot read {path}: {getattr(problem, 'strerror', None) or problem}") from None

    def load(self) -> Memory[Any]:
        """Run the file afresh, so that nothing is left of an earlier use."""
        module = ModuleType(f"msiam_memory_{crc32(self.code):x}")
        module.__file__ = self.path
        # Dataclasses and pickle look a class's module up here.
        sys.modules[module.__name__] = module
        allow_sibling_imports(module.__name__, self.path)
        with blamed(f"loading {self.path}"):
            exec(_compiled(self.code, self.path), vars(module))
        own = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and issubclass(value, Memory) and value.__module__ == module.__name__
        ]
        name = self.name or (own[0] if len(own) == 1 else None)
        if name is None or name not in vars(module):
            hint = f"write {' or '.join(f'{self.path}:{each}' for each in own)}" if own else _SUBCLASS
            lack = f"has no class `{name}`" if name else f"defines {len(own) or 'no'} memories"
            raise BrokenMemory(f"{self.path} {lack}", hint)
        return instance_of(vars(module)[name], name)


_SUBCLASS = "a memory is a subclass of `memories.interface.Memory`"


@lru_cache(maxsize=8)
def _compiled(code: bytes, path: str) -> CodeType:
    return compile(code, path, "exec", dont_inherit=True)


def installed(name: str, target: str) -> Memory[Any]:
    """The memory of an entry point, whose target is `module:Class`."""
    with blamed(f"loading the installed memory `{name}` ({target})"):
        found = resolve_name(target.partition("[")[0].replace(" ", ""))
    return instance_of(found, name)


def instance_of(found: object, name: str) -> Memory[Any]:
    """A guarded memory of the class `found`. It is called `name` unless it has a name of its own."""
    if isinstance(found, Memory):
        built_in = is_ours(type(found)) and vars(found).keys().isdisjoint((*METHODS, "blank"))
        return found if built_in or WRAPPERS in vars(found) else _checked(copy(found), name, found)
    if not (isinstance(found, type) and issubclass(found, Memory)):
        raise BrokenMemory(f"`{name}` is not a memory", _SUBCLASS)
    if inspect.isabstract(found):
        lacking = ", ".join(f"`{method}`" for method in sorted(found.__abstractmethods__))
        raise BrokenMemory(f"the memory `{name}` does not define {lacking}")
    with blamed(f"`{name}()`"):
        memory = found()
    vars(memory)[_MADE_HERE] = True
    return _checked(memory, name, memory)


def another(memory: Memory[Any]) -> Memory[Any]:
    """A new memory of this class if it was made from its class. One that came ready made may have settings."""
    return instance_of(type(memory), memory.name) if _MADE_HERE in vars(memory) else memory


def _checked(memory: Memory[Any], name: str, original: Memory[Any]) -> Memory[Any]:
    _check_capabilities(memory, name)
    # An answer must not bear the name of a built-in memory that might have given another.
    borrowed = not is_foreign(memory, "name") and (model_of(memory) is None or bool(declared_model(memory)))
    if borrowed or not isinstance(getattr(memory, "name", None), str):
        vars(memory)["name"] = name
    _check_declarations(memory)
    return guard(memory, original)


def _check_capabilities(memory: Memory[Any], name: str) -> None:
    for base in type(memory).__mro__:
        declared = vars(base).get("capabilities", ())
        if not (isinstance(declared, Collection) and all(isinstance(each, Capability) for each in declared)):
            hint = "write, for example, `capabilities = (Capability.QUANTUM,)`, from `memories.capabilities`"
            raise BrokenMemory(f"the `capabilities` of `{name}` are not a collection of `Capability`", hint)


def _check_declarations(memory: Memory[Any]) -> None:
    operations = getattr(memory, "operations", None)
    example = 'write, for example, `operations = {"not": Signature(1)}`'
    if not isinstance(operations, Mapping):
        raise BrokenMemory(f"the memory `{memory.name}` declares no `operations`", example)
    for name, signature in operations.items():
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d][\w']*", name)):
            raise BrokenMemory(f"the memory `{memory.name}` has an operation {name!r}, which no program can spell")
        if not _is_signature(signature):
            hint = f"{example}: an arity from 1 up, then a tuple of `Parameter`s if there are any"
            raise BrokenMemory(f"the memory `{memory.name}` has no proper `Signature` for `{name}`", hint)
    if isinstance(memory, RegisterMemory) and not hasattr(memory, "blank"):
        raise BrokenMemory(f"the memory `{memory.name}` declares no `blank`", "it is what a fresh register holds")
    if can(memory, Capability.REGISTERS) and not isinstance(memory, RegisterMemory):
        raise BrokenMemory(f"the memory `{memory.name}` declares `REGISTERS`, and is no `RegisterMemory`")
    if model := declared_model(memory):
        known = {*built_in_memory(model).operations, *compound_gates(memory)}
        if unknown := sorted(operations.keys() - known):
            message = f"the memory `{memory.name}` declares that it behaves as `{model}`, which has no `{unknown[0]}`"
            raise BrokenMemory(message, "take that out of its `capabilities`")


def _is_signature(signature: object) -> bool:
    return (
        isinstance(signature, Signature)
        and (signature.arity is None or (isinstance(signature.arity, int) and signature.arity >= 1))
        and isinstance(signature.parameters, tuple | list)
        and all(isinstance(parameter, Parameter) for parameter in signature.parameters)
    )
