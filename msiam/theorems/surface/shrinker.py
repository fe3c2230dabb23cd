"""Making a surface program smaller while it keeps failing.

As in the core, most edits leave a program ill typed, and those are simply refused by whoever judges the candidates.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache

from msiam.theorems.surface.trees import Node, Part, changed, children, nodes, rewritten
from msiam_base.text.source import Source
from pcf.surface.parser import parse_file, parse_term
from pcf.surface.printer import show_term
from pcf.surface.syntax import Apply, Bind, Input, Lambda, Let, LetRec, Match, Name, Pattern, Split, Term, Tuple
from pcf.syntax import NOWHERE

# The candidates that are judged for one failure.
MAX_ATTEMPTS = 5000

_FILLERS = ("0", "new", "true", "[]", "()", "1", "false", "[0]", "\\y. y", "\\_. 0")


def shrink(text: str, fails: Callable[[str], bool], ordinary: Collection[str] = ()) -> str:
    """A program that `fails`, and that no one edit makes smaller. The `ordinary` words are operations of its memory."""
    whole = parse_file(Source(text), ordinary).term
    judged = {text}

    def smaller(place: Node) -> Term | None:
        """The smallest program that fails, among those that differ from `whole` at this place."""
        size = _size(place)
        edits = [edit for edit in _edits(place) if _size(edit) < size]
        if any(isinstance(node, LetRec) and place in children(node) for node in nodes(whole)):
            # What a `letrec` defines must stay a λ.
            edits = [edit for edit in edits if isinstance(edit, Lambda) or not isinstance(place, Lambda)]
        edited = [_replaced(whole, place, edit) for edit in edits]
        # A subterm may fail as a program of its own.
        alone = _closed(place) if isinstance(place, Term) and place is not whole and size > 8 else []
        for candidate in sorted([*edited, *alone], key=_size):
            if (attempt := show_term(candidate) + "\n") not in judged and len(judged) < MAX_ATTEMPTS:
                judged.add(attempt)
                if fails(attempt):
                    return candidate
        return None

    before = None
    while whole is not before:
        before, index = whole, 0
        while index < len(places := list(nodes(whole))) and len(judged) < MAX_ATTEMPTS:
            if (found := smaller(places[index])) is None:
                index += 1
            else:
                whole, text = found, show_term(found) + "\n"
    return text


def _size(node: Node) -> int:
    """What shrinking lowers. A name counts twice, so that a constant may take its place."""
    return sum(2 if isinstance(inner, Name) and inner.name not in ("true", "false") else 1 for inner in nodes(node))


@cache
def _fillers() -> list[Term]:
    return [parse_term(Source(text)) for text in _FILLERS]


def _edits(node: Node) -> Iterator[Node]:
    """What might stand in its place."""
    yield from _shortened(node)
    if isinstance(node, Pattern):
        yield Bind("_", NOWHERE)
        yield from (inner for inner in nodes(node) if isinstance(inner, Bind))
    if isinstance(node, Term):
        yield from _fillers()
        near = [inner for child in children(node) for inner in (child, *children(child))]
        yield from (inner for inner in near if isinstance(inner, Term))
        yield from (Name(name, NOWHERE) for name in _free_names(node)[:6])
        yield from _reducts(node)


def _shortened(node: Node) -> Iterator[Node]:
    """The node with one item, case, argument, field or function fewer."""
    least = 2 if isinstance(node, Tuple | Split | Apply) else 1
    for name, field in vars(node).items():
        if type(field) is tuple and len(field) > least:
            yield from (changed(node, **{name: field[:k] + field[k + 1 :]}) for k in range(len(field)))


def _reducts(term: Term) -> Iterator[Term]:
    """The body of a binding, with its value or a filler in the place of each name."""
    match term:
        case Let(pattern, value, body) | Input(pattern, value, body):
            yield from _bodies(pattern, value, body)
        case Match(subject, cases):
            for case, body in cases:
                yield from _bodies(case, subject, body)
        case Apply((Lambda(pattern, body), value, *rest)):
            yield from (Apply((it, *rest), NOWHERE) if rest else it for it in _bodies(pattern, value, body))


def _bodies(pattern: Pattern, value: Term, body: Term) -> Iterator[Term]:
    names = [inner.name for inner in nodes(pattern) if isinstance(inner, Bind)]
    yield from (_substituted(body, dict.fromkeys(names, filler)) for filler in _fillers()[:4])
    if isinstance(pattern, Bind):
        yield _substituted(body, {pattern.name: value})
    elif isinstance(pattern, Split) and isinstance(value, Tuple):
        pairs = zip(pattern.parts, value.parts, strict=False)
        yield _substituted(body, {part.name: it for part, it in pairs if isinstance(part, Bind)})


def _closed(term: Term) -> list[Term]:
    """The term as it is, and with a filler for each free name that looks like one of the generator's variables."""
    variables = [name for name in _free_names(term) if name[0].islower() and name[-1].isdigit()]
    return [term, *(_substituted(term, dict.fromkeys(variables, filler)) for filler in _fillers()[:3] if variables)]


def _free_names(term: Term) -> list[str]:
    """The names that it uses and binds nowhere."""
    bound = {node.name for node in nodes(term) if isinstance(node, Bind)}
    return list(dict.fromkeys(node.name for node in nodes(term) if isinstance(node, Name) and node.name not in bound))


def _substituted(term: Term, values: Mapping[str, Term]) -> Term:
    """The term with these values for those names. It knows nothing of scopes, which only makes another candidate."""
    if isinstance(term, Name):
        return _copy(values.get(term.name, term))
    return rewritten(term, lambda node: _substituted(node, values) if isinstance(node, Name) else None)


def _replaced(whole: Term, place: Node, new: Node) -> Term:
    if place is whole and isinstance(new, Term):
        return _copy(new)
    return rewritten(whole, lambda node: _copy(new) if node is place else None)


def _copy(node: Part) -> Part:
    """A place is known by its node, so no node may stand in two."""
    return rewritten(node, lambda _: None)
