"""Reversible primitive permutations of Paolini, Piccolo and Roversi, as total isos (Defs. 4.3.1 to 4.3.5).

A permutation of arity k acts on k integers. It is built from `Id`, `Swap`, `S`, `P` and `Sign` by `f >> g` (one after
the other), `f | g` (side by side), `It` and `If`. Calling it runs its iso.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from calculi.isos.parser import MAX_NUMERAL_DIGITS
from calculi.isos.program import Program, parse
from calculi.isos.results import Run
from calculi.isos.syntax import Injection, Term, components, natural
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error

__all__ = ["Id", "If", "It", "P", "Permutation", "S", "Sign", "Swap"]

MAX_ARITY = 1_000

_TOO_LARGE = 10**MAX_NUMERAL_DIGITS


class Permutation:
    """A reversible primitive permutation of `arity` integers.

    `source` is a file whose last iso, `rpp`, encodes it, and `program` is that file, checked.
    """

    def __init__(self, arity: int, *parts: Permutation) -> None:
        if arity > MAX_ARITY:
            raise Error(f"limit: a permutation may act on at most {MAX_ARITY:,} integers")
        self.arity, self._parts = arity, parts

    def __rshift__(self, other: Permutation) -> Permutation:
        return _Series(_common_arity("`>>`", self, other), self, other)

    def __or__(self, other: Permutation) -> Permutation:
        return _Parallel(self.arity + other.arity, self, other)

    def __call__(self, *arguments: int, max_steps: int | None = None) -> tuple[int, ...]:
        return self._run("rpp", arguments, max_steps)

    def backwards(self, *results: int, max_steps: int | None = None) -> tuple[int, ...]:
        """The arguments that give these results, found by running the inverse of the iso."""
        return self._run("inv rpp", results, max_steps)

    @cached_property
    def source(self) -> str:
        names: dict[Permutation, str] = {}
        lines = ["type Z = 1 + Nat + Nat"]

        def declare(permutation: Permutation) -> Descent[None]:
            for part in permutation._parts:
                if part not in names:
                    yield from call(declare(part))
            names[permutation] = "rpp" if permutation is self else f"f{len(names) + 1}"
            lines.append(permutation._declarations(names[permutation], *(names[part] for part in permutation._parts)))

        descend(declare(self))
        return "\n".join(lines)

    @cached_property
    def program(self) -> Program:
        return parse(self.source)

    def _declarations(self, name: str, *parts: str) -> str:
        """Source for the iso `name`, given the names of the parts' isos."""
        raise NotImplementedError

    def _iso(self, name: str, *clauses: str) -> str:
        type_ = " * ".join(["Z"] * self.arity)
        return f"iso {name} : {type_} <-> {type_} = {{ {' | '.join(clauses)} }}"

    def _run(self, iso: str, integers: Sequence[int], max_steps: int | None) -> tuple[int, ...]:
        if len(integers) != self.arity:
            raise Error(f"this permutation has arity {self.arity}, not {len(integers)}")
        run = self.program.run(f"{iso} ({', '.join(map(_encode, integers))})", max_steps=max_steps)
        assert isinstance(run, Run)
        if run.value is None:
            raise Error(f"this permutation takes more than {run.steps:,} steps", "raise `max_steps`")
        return tuple(map(_decode, components(run.value)))


class _Primitive(Permutation):
    """A permutation that is given by its clauses."""

    def __init__(self, arity: int, *clauses: str) -> None:
        super().__init__(arity)
        self._clauses = clauses

    def _declarations(self, name: str, *parts: str) -> str:
        return self._iso(name, *self._clauses)


class _Predecessor(Permutation):
    """The inverse of the successor."""

    def _declarations(self, name: str, *parts: str) -> str:
        return f"iso {name} : Z <-> Z = inv {parts[0]}"


class _Series(Permutation):
    """`f >> g`"""

    def _declarations(self, name: str, *parts: str) -> str:
        f, g = parts
        xs, ys, zs = (_variables(letter, self.arity) for letter in "xyz")
        return self._iso(name, f"({xs}) <-> let ({ys}) = {f} ({xs}) in let ({zs}) = {g} ({ys}) in ({zs})")


class _Parallel(Permutation):
    """`f | g`"""

    def _declarations(self, name: str, *parts: str) -> str:
        f, g = parts
        xs, us = (_variables(letter, self._parts[0].arity) for letter in "xu")
        ys, vs = (_variables(letter, self._parts[1].arity) for letter in "yv")
        return self._iso(name, f"({xs}, {ys}) <-> let ({us}) = {f} ({xs}) in let ({vs}) = {g} ({ys}) in ({us}, {vs})")


class It(Permutation):
    """Iteration: `f` on the first arguments |z| times, where z is the last argument and is kept."""

    def __init__(self, f: Permutation) -> None:
        super().__init__(f.arity + 1, f)

    def _declarations(self, name: str, *parts: str) -> str:
        (f,) = parts
        xs, ys, zs = (_variables(letter, self.arity - 1) for letter in "xyz")
        looped = "Z * " * (self.arity - 1) + "Nat"
        aux = (
            f"iso {name}_aux : {looped} <-> {looped} = fix r. {{ ({xs}, 0) <-> let ({ys}) = {f} ({xs}) in ({ys}, 0)"
            f" | ({xs}, S n) <-> let ({ys}) = {f} ({xs}) in let ({zs}, m) = r ({ys}, n) in ({zs}, S m) }}"
        )
        signed = (
            f"({xs}, inr {sign} n) <-> let ({ys}, m) = {name}_aux ({xs}, n) in ({ys}, inr {sign} m)"
            for sign in ("inl", "inr")
        )
        return f"{aux}\n{self._iso(name, f'({xs}, inl ()) <-> ({xs}, inl ())', *signed)}"


class If(Permutation):
    """Selection: `f`, `g` or `h` on the first arguments, as the last is positive, zero or negative. That is kept."""

    def __init__(self, f: Permutation, g: Permutation, h: Permutation) -> None:
        super().__init__(_common_arity("`If`", f, g, h) + 1, f, g, h)

    def _declarations(self, name: str, *parts: str) -> str:
        xs, ys = (_variables(letter, self.arity - 1) for letter in "xy")
        cases = zip(("inr inl n", "inl ()", "inr inr n"), parts, strict=True)
        return self._iso(name, *(f"({xs}, {z}) <-> let ({ys}) = {part} ({xs}) in ({ys}, {z})" for z, part in cases))


Id: Permutation = _Primitive(1, "x <-> x")
Swap: Permutation = _Primitive(2, "(x, y) <-> (y, x)")
Sign: Permutation = _Primitive(1, "inr inl x <-> inr inr x", "inr inr x <-> inr inl x", "inl () <-> inl ()")
S: Permutation = _Primitive(
    1, "inl () <-> inr inl 0", "inr inl x <-> inr inl S x", "inr inr 0 <-> inl ()", "inr inr S x <-> inr inr x"
)
P: Permutation = _Predecessor(1, S)


def _common_arity(former: str, *parts: Permutation) -> int:
    arities = [part.arity for part in parts]
    if len(set(arities)) > 1:
        message = f"{former} needs permutations of one arity, not of arities {', '.join(map(str, arities))}"
        raise Error(message, "widen one with `f | Id`")
    return arities[0]


def _variables(letter: str, count: int) -> str:
    return ", ".join(f"{letter}{k + 1}" for k in range(count))


def _encode(integer: int) -> str:
    """Zero is `inl ()`. For n > 0, +n is `inr inl (n - 1)` and -n is `inr inr (n - 1)`."""
    if not hasattr(integer, "__index__"):
        raise Error(f"a permutation acts on integers, not on {integer!r}")
    size = abs(int(integer))
    if size > _TOO_LARGE:
        raise Error(f"limit: an integer has more than {MAX_NUMERAL_DIGITS:,} digits")
    if not size:
        return "inl ()"
    sign = "inl" if integer > 0 else "inr"
    return f"inr {sign} {size - 1}"


def _decode(value: Term) -> int:
    assert isinstance(value, Injection)
    if not isinstance(signed := value.body, Injection):
        return 0
    below = natural(signed.body)
    assert below is not None
    return -(below + 1) if signed.side else below + 1
