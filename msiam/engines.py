"""The engines by name. Each is a `Process` that ends in a `Halt`, and is imported only when it is wanted."""

from __future__ import annotations

from collections.abc import Callable

from memories.errors import Error
from msiam.pars.process import Process
from msiam.program import Typed


def _machine(typed: Typed) -> Process:
    from msiam.machine.machine import Machine

    return Machine(typed.net, typed.memory)


def _literal(typed: Typed) -> Process:
    from msiam.literal.machine import LiteralMachine
    from nets.net import ProgramNet

    return LiteralMachine(ProgramNet(typed.net, {}, typed.memory.empty()), typed.memory)


ENGINES: dict[str, Callable[[Typed], Process]] = {"machine": _machine, "literal": _literal}


def process_of(typed: Typed, engine: str) -> Process:
    if engine not in ENGINES:
        raise Error(f"there is no engine `{engine}`", f"the engines are {', '.join(ENGINES)}")
    return ENGINES[engine](typed)
