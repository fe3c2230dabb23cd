"""The engines by name. Each is a `Process` that ends in a `Halt`, and is imported only when it is wanted."""

from __future__ import annotations

from collections.abc import Callable

from msiam.programs.program import Typed
from msiam.settings import STRATEGIES
from msiam.unfolding.process import Process
from msiam_base.errors import Error


def _machine(typed: Typed) -> Process:
    from msiam.engines.machine.machine import Machine

    return Machine(typed.net, typed.memory)


def _literal(typed: Typed) -> Process:
    from msiam.engines.literal.machine import LiteralMachine
    from nets.net import ProgramNet

    return LiteralMachine(ProgramNet(typed.net, {}, typed.memory.empty()), typed.memory)


def _terms(typed: Typed) -> Process:
    from msiam.engines.rewriting import TermProcess

    return TermProcess(typed.term, typed.memory)


def _nets(typed: Typed, strategy: str = "first", seed: int = 0) -> Process:
    from msiam.engines.rewriting import NetProcess
    from nets.net import ProgramNet

    return NetProcess(ProgramNet(typed.net, {}, typed.memory.empty()), typed.memory, strategy, seed)


ENGINES: dict[str, Callable[[Typed], Process]] = {
    "machine": _machine,
    "literal": _literal,
    "terms": _terms,
    "nets": _nets,
}


def process_of(typed: Typed, engine: str, strategy: str | None = None, seed: int = 0) -> Process:
    """The program as a process of that engine. `strategy` is for net reduction, and `seed` for its random one."""
    if engine not in ENGINES:
        raise Error(f"there is no engine `{engine}`", f"the engines are {', '.join(ENGINES)}")
    if strategy is None:
        return ENGINES[engine](typed)
    if strategy not in STRATEGIES:
        raise Error(f"there is no strategy `{strategy}`", f"the strategies are {', '.join(STRATEGIES)}")
    if engine == "nets":
        return _nets(typed, strategy, seed)
    if engine != "terms":
        raise Error(f"the engine `{engine}` takes no strategy", "`--strategy` goes with `--engine nets`")
    # A term has one redex at most, so all strategies are the same.
    return _terms(typed)
