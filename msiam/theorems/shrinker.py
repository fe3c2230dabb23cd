"""Making a program smaller while it keeps failing.

Most edits of a linear program leave it ill typed, and those are simply refused by whoever judges the candidates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

from attrs import evolve

from msiam_base.text.source import Source
from pcf.parser import parse_file
from pcf.printer import show_term
from pcf.syntax import (
    Annotated,
    Apply,
    Bind,
    Discard,
    If,
    Lambda,
    Let,
    LetRec,
    Name,
    Numeral,
    Pattern,
    Split,
    Term,
    Tuple,
)

# The candidates that are judged for one failure.
MAX_ATTEMPTS = 5000

# Candidates share all their subterms but those on one path.
_remembered = lru_cache(maxsize=1 << 13)

_NOWHERE: Any = None
_NEW = Numeral(0, _NOWHERE)
_IDENTITY = Lambda(Bind("y", _NOWHERE), Name("y", _NOWHERE), _NOWHERE)
_FILLERS: tuple[Term, ...] = (_NEW, _IDENTITY, Numeral(1, _NOWHERE), Tuple((_NEW, _NEW), _NOWHERE))
_FIELDS: dict[type, tuple[str, ...]] = {
    Lambda: ("body",),
    Apply: ("function", "argument"),
    Let: ("value", "body"),
    LetRec: ("function", "body"),
    If: ("condition", "then", "otherwise"),
    Discard: ("register", "body"),
    Annotated: ("term",),
}


def shrink(text: str, fails: Callable[[str], bool]) -> str:
    """A program that `fails`, and that no one edit makes smaller. It is meant for short ones, as the generator's."""
    current = best = parse_file(Source(text)).term
    judged = {text}
    while len(judged) < MAX_ATTEMPTS:
        smaller = [term for term in map(_pruned, _candidates(current, _edits)) if _size(term) < _size(current)]
        # Where nothing can go, putting a function in the place of its uses may let some of them go.
        larger = [term for term in _candidates(current, _inlinings) if _size(current) <= _size(term) <= 3 * _size(best)]
        for candidate in sorted(smaller + larger, key=_size):
            if (attempt := show_term(candidate) + "\n") not in judged and len(judged) < MAX_ATTEMPTS:
                judged.add(attempt)
                if fails(attempt):
                    break
        else:
            break
        current = candidate
        if _size(current) < _size(best):
            best, text = current, attempt
    return text


@_remembered
def _size(term: Term) -> int:
    own = (1 + bool(term.value)) if isinstance(term, Numeral) else 2 + len(_bound_by(term))
    return own + sum(map(_size, _children(term)))


def _candidates(whole: Term, edits: Callable[[Term, Sequence[str]], Iterator[Term]]) -> Iterator[Term]:
    """Each edit at each place. With `_edits`, also each subterm as a program of its own."""
    todo: list[tuple[Term, frozenset[str], Callable[[Term], Term]]] = [(whole, frozenset(), lambda term: term)]
    while todo:
        term, scope, put = todo.pop()
        variables = [name for name in _free(term) if name in scope]
        for filler in _FILLERS[: 3 if variables else 1] if edits is _edits else ():
            yield _substituted(term, dict.fromkeys(variables, filler))
        yield from map(put, edits(term, variables))
        children, inner = _children(term), scope.union(_bound_by(term))
        for k, child in enumerate(children):

            def put_child(new: Term, k: int = k, term: Term = term, put: Callable[[Term], Term] = put) -> Term:
                return put(_with_child(term, k, new))

            todo.append((child, inner, put_child))


def _edits(term: Term, variables: Sequence[str]) -> Iterator[Term]:
    children = _children(term)
    yield from children
    yield from (grandchild for child in children for grandchild in _children(child))
    names: list[Term] = [Name(name, _NOWHERE) for name in variables]
    yield from _FILLERS
    yield from names
    # This keeps a function in the program, and frees its type for later edits.
    yield from (Apply(Lambda(Bind("g", _NOWHERE), _NEW, _NOWHERE), name, _NOWHERE) for name in names)
    if len(names) > 1:
        yield Tuple(tuple(names), _NOWHERE)
    for result in [*_FILLERS, *names]:
        dropped = [name for name in names if name is not result]
        yield reduce(lambda body, name: Discard(name, body, _NOWHERE), dropped, result)
    match term:
        case Let(pattern=pattern, value=value, body=body) | Apply(Lambda(pattern, body), value):
            yield from (_substituted(body, dict.fromkeys(_names(pattern), filler)) for filler in _FILLERS)
            if isinstance(pattern, Bind):
                yield _substituted(body, {pattern.name: value})
            elif isinstance(value, Tuple) and len(value.parts) == len(pattern.parts):
                pairs = zip(pattern.parts, value.parts, strict=True)
                yield _substituted(body, {part.name: it for part, it in pairs if isinstance(part, Bind)})
            if isinstance(value, Let):
                yield evolve(value, body=Let(pattern, value.body, body, _NOWHERE))
        case LetRec():
            yield Let(term.name, term.function, term.body, _NOWHERE)
            yield _substituted(term.body, {term.name.name: _IDENTITY})
        case Lambda(pattern=Split()):
            yield from (Lambda(Bind(name, _NOWHERE), _only(name, term), _NOWHERE) for name in _bound_by(term))
        case If():
            yield from (Discard(term.condition, branch, _NOWHERE) for branch in (term.then, term.otherwise))
        case Tuple() if len(term.parts) > 2:
            yield from (Tuple(term.parts[:k] + term.parts[k + 1 :], _NOWHERE) for k in range(len(term.parts)))


def _inlinings(term: Term, _: Sequence[str]) -> Iterator[Term]:
    match term:
        case Let(pattern=Bind(name), value=Lambda() as function, body=body):
            yield _substituted(body, {name: function})


def _only(kept: str, function: Lambda) -> Term:
    """The body, with a new register for each other parameter."""
    return _substituted(function.body, {name: _NEW for name in _bound_by(function) if name != kept})


@_remembered
def _pruned(term: Term) -> Term:
    """Without the definitions that nothing uses any more."""
    term = _rebuilt(term, [_pruned(child) for child in _children(term)])
    if isinstance(term, Let | LetRec) and _free(term.body).keys().isdisjoint(_bound_by(term)):
        return term.body
    return term


def _substituted(term: Term, values: Mapping[str, Term]) -> Term:
    """It may capture a name. That only makes another candidate."""
    if isinstance(term, Name) or not values:
        return values.get(term.name, term) if isinstance(term, Name) else term
    inner = {name: value for name, value in values.items() if name not in _bound_by(term)}
    scopes = [values, inner] if isinstance(term, Let) else [inner] * len(_children(term))
    return _rebuilt(term, list(map(_substituted, _children(term), scopes)))


@_remembered
def _free(term: Term) -> dict[str, None]:
    """The free names in the order of the text, operations among them."""
    if isinstance(term, Name):
        return {term.name: None}
    bound = _bound_by(term)
    return {
        name: None
        for k, child in enumerate(_children(term))
        for name in _free(child)
        if name not in bound or (k == 0 and isinstance(term, Let))
    }


def _bound_by(term: Term) -> list[str]:
    if isinstance(term, LetRec):
        return [term.name.name]
    return _names(term.pattern) if isinstance(term, Lambda | Let) else []


def _names(pattern: Pattern) -> list[str]:
    return [name for part in pattern.parts for name in _names(part)] if isinstance(pattern, Split) else [pattern.name]


def _children(term: Term) -> Sequence[Term]:
    return term.parts if isinstance(term, Tuple) else [getattr(term, name) for name in _FIELDS.get(type(term), ())]


def _with_child(term: Term, k: int, child: Term) -> Term:
    children = list(_children(term))
    # What a `letrec` defines must stay a λ.
    if not (isinstance(term, LetRec) and k == 0 and not isinstance(child, Lambda)):
        children[k] = child
    return _rebuilt(term, children)


def _rebuilt(term: Term, children: list[Term]) -> Term:
    if all(new is old for new, old in zip(children, _children(term), strict=True)):
        return term
    if isinstance(term, Tuple):
        return Tuple(tuple(children), term.span)
    changes: dict[str, Any] = dict(zip(_FIELDS[type(term)], children, strict=True))
    return evolve(term, **changes)
