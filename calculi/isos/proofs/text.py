"""A derivation as text: the conclusion first, and each premise on a line below it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from calculi.isos.proofs.derivation import Address, Derivation
from calculi.isos.types import Type, show_type
from msiam_base.errors import Error

MAX_PROOF_CHARACTERS = 50_000_000

# Past this many forks the oldest are counted, not drawn, or a long chain of `let`s would take quadratic space.
_DRAWN_FORKS = 24


class Sequents:
    """A printer of the formulas of sequents. It prints each type only once, and keeps to the limit on a proof."""

    def __init__(self, names: Mapping[Type, str]) -> None:
        self._names = names
        self._texts: dict[Type, str] = {}
        self._characters = 0

    def left(self, node: Derivation) -> list[tuple[Address, str]]:
        self._characters += sum(len(address.word) for address in node.context)
        return [(address, self.formula(node.context[address])) for address in sorted(node.context)]

    def formula(self, type_: Type) -> str:
        if type_ not in self._texts:
            # A type that is cut short here is past the limit below too.
            self._texts[type_] = show_type(type_, self._names, MAX_PROOF_CHARACTERS // 50)
            self._characters += 50 * len(self._texts[type_])
        self._characters += len(self._texts[type_])
        if self._characters > MAX_PROOF_CHARACTERS:
            raise Error("limit: the sequents of this proof are too long to print", "name its types with `type`")
        return self._texts[type_]


def lines(derivation: Derivation, names: Mapping[Type, str]) -> Iterator[str]:
    """A lone premise stands right under its conclusion. Two premises fork."""
    sequents = Sequents(names)
    todo = [(derivation, 0, "", "")]
    while todo:
        node, depth, first_guide, guide = todo.pop()
        left = ", ".join(f"{address}:{formula}" for address, formula in sequents.left(node))
        hidden = f"(+{depth - _DRAWN_FORKS}) " if depth > _DRAWN_FORKS else ""
        label = f"[{node.label}] " if node.label else ""
        rule = " ".join(str(word) for word in (node.rule, node.address, node.target) if word)
        yield f"{hidden}{first_guide}{label}{left}{' ' if left else ''}|- {sequents.formula(node.goal)}   ({rule})"
        if len(node.premises) == 2:
            guide = guide[3:] if depth >= _DRAWN_FORKS else guide
            todo.append((node.premises[1], depth + 1, guide + "`> ", guide + "   "))
            todo.append((node.premises[0], depth + 1, guide + "+> ", guide + ":  "))
        elif node.premises:
            todo.append((node.premises[0], depth, guide, guide))
