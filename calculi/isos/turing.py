"""Reversible Turing machines as partial isos (Defs. 4.5.3 to 4.5.11).

`step` has a clause for each rule, and also tells whether to go on. `run` repeats it and counts, since without the count
the inverse could not tell when to stop. No clause makes a blank, so the tape must hold every cell that the head visits.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from calculi.isos.errors import IsoError
from calculi.isos.program import parse
from calculi.isos.results import Run
from calculi.isos.syntax import Inr, Term, components, list_items, natural
from msiam_base.errors import Error

__all__ = ["Configuration", "Machine", "Outcome"]

Rule: TypeAlias = tuple[Hashable, Literal["left", "stay", "right"] | tuple[Hashable, Hashable], Hashable]

# The two halves of the tape, before and after each move.
_MOVES = {"left": ("x :: l, r", "l, x :: r"), "stay": ("l, r", "l, r"), "right": ("l, x :: r", "x :: l, r")}

_HEADER = """mode partial
type Q = {states}
type Sym = {symbols}
type Conf = Q * List(Sym) * List(Sym)
iso step : Conf <-> Conf * Bool =
"""

_LOOP = """
iso loop : Conf * Bool <-> Conf * Nat = fix g.
  { (y, tt) <-> let u = step y in let (z, n) = g u in (z, S n)
  | (y, ff) <-> (y, 0) }
iso run : Conf <-> Conf * Nat = { x <-> let u = step x in let z = loop u in z }"""


class Configuration(NamedTuple):
    """A state, the cells of the tape from left to right, and the index of the scanned one.

    As in the thesis, a head can stand just off the left end, at -1, where it reads nothing.
    """

    state: Hashable
    tape: tuple[Hashable, ...]
    head: int = 0


class Outcome(NamedTuple):
    """The end of a run: its configuration, and the machine's own steps. Both are None if the iso `stopped`."""

    configuration: Configuration | None
    steps: int | None
    stopped: Literal["stuck", "out-of-fuel"] | None = None


class Machine:
    """A reversible Turing machine.

    A rule is `(state, (read, written), next state)`, or `(state, "left" | "stay" | "right", next state)`.

    States and symbols are any hashable values. `symbols` adds those that no rule mentions. `source` is the file that
    encodes the machine, and `program` that file, checked: rules that are not reversible are refused as an `overlap`.
    """

    def __init__(
        self,
        rules: Iterable[Rule],
        *,
        start: Hashable = "start",
        final: Hashable = "final",
        blank: Hashable = "_",
        symbols: Iterable[Hashable] = (),
    ) -> None:
        self.rules, self.start, self.final = tuple(rules), start, final
        self._check_rules()
        self._states = _Members("state", [start, final, *(state for q, _, p in self.rules for state in (q, p))])
        mentioned = (symbol for _, action, _ in self.rules if isinstance(action, tuple) for symbol in action)
        self._symbols = _Members("symbol", [blank, *mentioned, *symbols])
        header = _HEADER.format(states=self._states.type, symbols=self._symbols.type)
        self.source = header + "  { " + "\n  | ".join(map(self._clause, self.rules)) + " }" + _LOOP
        try:
            self.program = parse(self.source)
        except IsoError as error:
            if error.kind != "overlap":
                raise
            lines = (span.source.position(span.start)[0] - header.count("\n") for span, _ in error.labels)
            first, second = (self.rules[line - 1] for line in lines)
            hint = "rules from one state must read different symbols, and rules into one must write different symbols"
            raise IsoError(
                "overlap", f"the rules {first} and {second} are not reversible", error.labels, hint
            ) from None

    def run(self, tape: Iterable[Hashable], head: int = 0, *, max_steps: int | None = None) -> Outcome:
        """Run from the start state. `max_steps` counts the steps of the iso, about five for each of the machine's."""
        run = self._run(f"run {self._encode(Configuration(self.start, tuple(tape), head))}", max_steps)
        if run.value is None:
            return Outcome(None, None, run.stopped)
        configuration, count = run.value.parts
        laps = natural(count)
        assert laps is not None
        return Outcome(self._decode(configuration), laps + 1)

    def backwards(self, configuration: Configuration, steps: int, *, max_steps: int | None = None) -> Outcome:
        """Undo `steps` steps that ended in this final configuration, by running the inverse of the iso."""
        if steps < 1:
            raise Error("a run of a machine has at least one step")
        run = self._run(f"inv run ({self._encode(configuration)}, {steps - 1:d})", max_steps)
        return Outcome(None, None, run.stopped) if run.value is None else Outcome(self._decode(run.value), steps)

    def _run(self, term: str, max_steps: int | None) -> Run:
        run = self.program.run(term, max_steps=max_steps)
        assert isinstance(run, Run)
        return run

    def _check_rules(self) -> None:
        if not self.rules or self.start == self.final:
            raise Error("a machine needs a rule, and a start state that is not its final state")
        for rule in self.rules:
            match rule:
                case source, "left" | "stay" | "right" | tuple([_, _]), target:
                    if target == self.start or source == self.final:
                        raise Error(f"the rule {rule} enters the start state or leaves the final one")
                case _:
                    hint = 'write (state, (read, written), next state) or (state, "left", next state), with "left", '
                    raise Error(f"{rule!r} is not a rule", hint + '"stay" or "right"')

    def _clause(self, rule: Rule) -> str:
        source, action, target = rule
        if isinstance(action, tuple):
            before, after = (f"{self._symbols.encode(symbol)} :: l, r" for symbol in action)
        else:
            before, after = _MOVES[action]
        go_on = "ff" if target == self.final else "tt"
        return f"({self._states.encode(source)}, {before}) <-> (({self._states.encode(target)}, {after}), {go_on})"

    def _encode(self, configuration: Configuration) -> str:
        """The first list is the scanned cell and those to its left, nearest first."""
        state, tape, head = configuration
        if not -1 <= head < len(tape):
            raise Error(f"the head is at {head}, off a tape of {len(tape)} cells", "pad the tape with blanks")
        cells = [self._symbols.encode(symbol) for symbol in tape]
        left, right = ", ".join(reversed(cells[: head + 1])), ", ".join(cells[head + 1 :])
        return f"({self._states.encode(state)}, [{left}], [{right}])"

    def _decode(self, value: Term) -> Configuration:
        state, *halves = components(value)
        left, right = ([self._symbols.decode(cell) for cell in list_items(half)[0]] for half in halves)
        return Configuration(self._states.decode(state), (*reversed(left), *right), len(left) - 1)


class _Members:
    """The encoding of n states or symbols as a sum of n + 1 units, whose k-th member is `inr^k inl ()`."""

    def __init__(self, noun: str, members: Iterable[Hashable]) -> None:
        self._noun = noun
        self._members: Sequence[Hashable] = list(dict.fromkeys(members))
        self._numbers: Mapping[Hashable, int] = {member: k for k, member in enumerate(self._members)}
        self.type = " + ".join("1" * (len(self._members) + 1))

    def encode(self, member: Hashable) -> str:
        if member not in self._numbers:
            hint = "name it in `symbols`" if self._noun == "symbol" else None
            raise Error(f"{member!r} is not a {self._noun} of this machine", hint)
        return "inr " * self._numbers[member] + "inl ()"

    def decode(self, value: Term) -> Hashable:
        number = 0
        while isinstance(value, Inr):
            number, value = number + 1, value.body
        return self._members[number]
