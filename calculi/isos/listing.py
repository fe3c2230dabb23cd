"""Whole files as source."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from calculi.isos.printing import show, signature
from calculi.isos.syntax import Apply, Iso, Mode, Term, subterms
from calculi.isos.types import Atom, Type, show_type
from msiam_base.descent import Descent, call, descend

_ALIGNED_WIDTH = 40


def listing(
    mode: Mode, types: Mapping[str, Type], isos: Mapping[Iso, str], main: tuple[Term, Type] | None = None
) -> str:
    """A file that declares each of `isos` under the name given there."""
    known: dict[Type, str] = {}
    header = [] if mode == "total" else [f"mode {mode}"]
    for name, type_ in types.items():
        atom = type_ is Atom(name) and type_ not in known
        header.append(f"type {name}" if atom else f"type {name} = {show_type(type_, known)}")
        known.setdefault(type_, name)
    paragraphs = ["\n".join(header), *(_declaration(iso, isos) for iso in isos)]
    if main:
        paragraphs.append(f"main : {show_type(main[1], known)} = {show(*main)}")
    return "\n\n".join(filter(None, paragraphs))


def _declaration(iso: Iso, names: Mapping[Iso, str]) -> str:
    lefts = [show(clause.left, iso.source) for clause in iso.clauses]
    width = min(_ALIGNED_WIDTH, max(map(len, lefts)))
    clauses = "\n  | ".join(
        f"{left:<{width}} <-> {show(clause.right, iso.target, within=iso, names=names)}"
        for left, clause in zip(lefts, iso.clauses, strict=True)
    )
    fix = f" fix {iso.fix}." if iso.fix else ""
    return f"iso {names[iso]} : {signature(iso.source, iso.target, iso.type_names)} ={fix}\n  {{ {clauses} }}"


def with_callees(iso: Iso, declared: Iterable[str]) -> dict[Iso, str]:
    """Every iso that this one needs, callees first, each with a name. `inv w` gets a new one, such as `w_inv`."""
    needed: dict[Iso, None] = {}

    def visit(caller: Iso) -> Descent[None]:
        for callee in _callees(caller):
            if callee not in needed:
                yield from call(visit(callee))
        needed[caller] = None

    descend(visit(iso))
    taken = {*declared, *(each.fix for each in needed)}
    names = {}
    for each in needed:
        name = each.name
        if name.startswith("inv "):
            candidates = (f"{each.name.removeprefix('inv ')}_inv{k if k > 1 else ''}" for k in count(1))
            name = next(candidate for candidate in candidates if candidate not in taken)
            taken.add(name)
        names[each] = name
    return names


def _callees(iso: Iso) -> Iterator[Iso]:
    for clause in iso.clauses:
        yield from (node.iso for node in subterms(clause.right, into_numerals=False) if isinstance(node, Apply))
