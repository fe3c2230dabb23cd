"""What is copied or dropped: the least solution of the implications between flags. It must reach no register."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple, TypeAlias

from attrs import frozen

from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.source import Span
from pcf.inference import reasons
from pcf.inference.reasons import Captured, Declared, InOneBranch, Unused, UsedTwice
from pcf.surface.inference.cells import Capture, Cell, Instance, Kind, Origin
from pcf.surface.inference.showing import show_open
from pcf.surface.inference.unification import WrongKind, restrict
from pcf.surface.prelude import in_prelude
from pcf.syntax import NOWHERE

_ONLY_VALUES = "a value may be used any number of times, but a register, and data that holds one, exactly once"
# For a function of the prelude that copies or drops, one that does the like on registers.
_FOR_REGISTERS = {
    "length": "`let (n, xs) = count xs in` gives the list back with its length",
    "replicate": "`fresh n` is a list of n new registers",
    **dict.fromkeys(("head", "tail"), "`let first :: rest = xs in` keeps both parts"),
    **dict.fromkeys(("take", "drop"), "`let (front, back) = split n xs in` keeps both parts"),
    **dict.fromkeys(("nth", "last"), "`pick i xs` gives an item and all the others, and `at i f xs` changes one"),
    **dict.fromkeys(("fst", "snd"), "`let (x, y) = pair in` keeps both parts"),
}


@frozen
class Skipped(Unused):
    """A variable whose one `use` is in a part that may not run. `why` says so, and `hint` what to do."""

    use: Span
    why: str
    hint: str

    def labels(self) -> list[Label]:
        return [Label(self.use, self.why)]

    def error(self) -> SourceError:
        return SourceError(f"linear variable `{self.variable.name}` may never be used", self.labels(), self.hint)


class AtUse(NamedTuple):
    """A demand of a polymorphic function's body, as it falls on one use of that function."""

    instance: Instance
    because: Reason

    def labels(self) -> list[Label]:
        inner = [] if in_prelude(self.because.labels()[-1].span) else self.because.labels()
        return [*inner, Label(self.instance.span, f"by this use of `{self.instance.name}`")]

    def error(self) -> SourceError:
        name, span, shape = self.instance
        here = Label(span, f"here it has type `{show_open(shape)[0]}`")
        root = _root(self)
        if not in_prelude(root.labels()[-1].span) and not isinstance(root, Declared):
            error = root.error()
            hint = _ONLY_VALUES if isinstance(root, UsedTwice) else error.hint
            return SourceError(f"{error.message}, at this use of `{name}`", [*error.labels, here], hint)
        fate = "drops" if isinstance(root, Unused | InOneBranch) else "copies"
        hint = _FOR_REGISTERS.get(name, "a register is used exactly once: `map`, `fold`, `split` and `at` keep to that")
        return SourceError(f"`{name}` {fate} what it is given, and here that holds a register", [here], hint)


Reason: TypeAlias = reasons.Reason | AtUse


def _root(reason: Reason) -> reasons.Reason:
    while isinstance(reason, AtUse):
        reason = reason.because
    return reason


class Bangs:
    """The `demands` that each raise a flag, and the arrows that an annotation wrote without `!`."""

    def __init__(self) -> None:
        self.demands: list[tuple[Cell, Reason]] = []
        self.annotated_linear: dict[Cell, Span] = {}

    def solve(self, is_core_text: bool) -> None:
        """Raise every flag that is demanded. It is the user's error if one stands on a register."""
        todo = deque(sorted(self.demands, key=lambda demand: demand[1].labels()[-1].span.start))
        while todo:
            cell, reason = todo.popleft()
            if cell.reason is not None:
                continue
            checkpoint()
            self._refuse_if_linear(cell, reason, is_core_text)
            cell.reason = reason
            todo += [(implied, reason) for implied in (*cell.implies, *cell.data_parts())]
            todo += [(capture.cell, _through(capture, reason)) for capture in cell.captures]
            todo += [(copy, AtUse(instance, reason)) for copy, instance in cell.copies]

    def _refuse_if_linear(self, cell: Cell, reason: Reason, is_core_text: bool) -> None:
        shape = cell.shape.find()
        if shape.holds_register():
            error = _error(reason)
            if isinstance(reason, UsedTwice) and not is_core_text:
                raise SourceError(error.message, error.labels, _ONLY_VALUES)
            raise error
        if shape.former is None:
            try:
                restrict(shape, Kind.COPIED, Origin(NOWHERE))
            except WrongKind as wrong:
                # A numeral that is copied is a number, and so it is no condition.
                as_test = wrong.error(reason.labels()[-1].span) if wrong.kind is Kind.CONDITION else None
                raise as_test or _error(reason) from None
        if cell in self.annotated_linear:
            raise SourceError(
                "a function that is annotated as linear is copied or dropped",
                [*reason.labels(), Label(self.annotated_linear[cell], "annotated here without `!`")],
                "write `!(A -o B)` or `A -> B`, or leave the annotation out",
            )


def _through(capture: Capture, reason: Reason) -> Reason:
    """Why a captured variable is copied or dropped. The prelude's own variables would tell the user nothing."""
    if in_prelude(capture.use):
        return reason
    because = reason.because if isinstance(reason, Captured) else _in_the_users_words(reason)
    return Captured(capture.variable, capture.use, capture.function, because)


def _in_the_users_words(reason: Reason) -> UsedTwice | Unused | InOneBranch | reasons.InRecursion | Declared:
    root = _root(reason)
    if isinstance(reason, AtUse) and in_prelude(root.labels()[-1].span):
        return Declared(reason.instance.span, f"`{reason.instance.name}` may call it any number of times")
    return root.because if isinstance(root, Captured) else root


def _error(reason: Reason) -> SourceError:
    if isinstance(reason, Declared):
        return SourceError("a function that holds a register cannot be copied or dropped", reason.labels())
    return reason.error()
