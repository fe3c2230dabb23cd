"""Making a program smaller while it keeps failing.

Most edits of a linear program leave it ill typed, and those are simply refused by whoever judges the candidates.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import assert_never

from attrs import evolve

from msiam_base.text.source import Source
from pcf.parser import parse_file
from pcf.printer import show_term
from pcf.syntax import (
    NOWHERE,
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
    subterms,
)

# The candidates that are judged for one failure.
MAX_ATTEMPTS = 5000

# Candidates share all their subterms but those on one path.
_cached = lru_cache(maxsize=1 << 13)

_NEW = Numeral(0, NOWHERE)
_IDENTITY = Lambda(Bind("y", NOWHERE), Name("y", NOWHERE), NOWHERE)
_FILLERS: tuple[Term, ...] = (_NEW, _IDENTITY, Numeral(1, NOWHERE), Tuple((_NEW, _NEW), NOWHERE))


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


@_cached
def _size(term: Term) -> int:
    """What shrinking lowers. `new` is the smallest term, and each name that is bound counts too."""
    if isinstance(term, Numeral):
        return 2 if term.value else 1
    return 2 + len(_bound_by(term)) + sum(map(_size, subterms(term)))


def _candidates(whole: Term, edits: Callable[[Term, Sequence[str]], Iterator[Term]]) -> Iterator[Term]:
    """Each edit at each place. With `_edits`, also each subterm as a program of its own."""
    todo: list[tuple[Term, frozenset[str], Callable[[Term], Term]]] = [(whole, frozenset(), lambda term: term)]
    while todo:
        term, scope, put = todo.pop()
        variables = [name for name in _free(term) if name in scope]
        if edits is _edits:
            fillers = _FILLERS[:3] if variables else _FILLERS[:1]
            yield from (_substituted(term, dict.fromkeys(variables, filler)) for filler in fillers)
        yield from map(put, edits(term, variables))
        children, inner = subterms(term), scope.union(_bound_by(term))
        for k, child in enumerate(children):

            def put_child(new: Term, k: int = k, term: Term = term, put: Callable[[Term], Term] = put) -> Term:
                return put(_with_child(term, k, new))

            todo.append((child, inner, put_child))


def _edits(term: Term, variables: Sequence[str]) -> Iterator[Term]:
    """Terms that might stand in its place. `variables` are its free names that the program binds."""
    children = subterms(term)
    yield from children
    yield from (grandchild for child in children for grandchild in subterms(child))
    names: list[Term] = [Name(name, NOWHERE) for name in variables]
    yield from _FILLERS
    yield from names
    # This keeps a function in the program, and frees its type for later edits.
    yield from (Apply(Lambda(Bind("g", NOWHERE), _NEW, NOWHERE), name, NOWHERE) for name in names)
    if len(names) > 1:
        yield Tuple(tuple(names), NOWHERE)
    for result in [*_FILLERS, *names]:
        dropped = [name for name in names if name is not result]
        yield reduce(lambda body, name: Discard(name, body, NOWHERE), dropped, result)
    match term:
        case Let(pattern=pattern, value=value, body=body) | Apply(Lambda(pattern, body), value):
            yield from (_substituted(body, dict.fromkeys(_names(pattern), filler)) for filler in _FILLERS)
            if isinstance(pattern, Bind):
                yield _substituted(body, {pattern.name: value})
            elif isinstance(value, Tuple) and len(value.parts) == len(pattern.parts):
                pairs = zip(pattern.parts, value.parts, strict=True)
                yield _substituted(body, {part.name: it for part, it in pairs if isinstance(part, Bind)})
            if isinstance(value, Let):
                yield evolve(value, body=Let(pattern, value.body, body, NOWHERE))
        case LetRec():
            yield Let(term.name, term.function, term.body, NOWHERE)
            yield _substituted(term.body, {term.name.name: _IDENTITY})
        case Lambda(pattern=Split()):
            yield from (Lambda(Bind(name, NOWHERE), _only(name, term), NOWHERE) for name in _bound_by(term))
        case If():
            yield from (Discard(term.condition, branch, NOWHERE) for branch in (term.then, term.otherwise))
        case Tuple() if len(term.parts) > 2:
            yield from (Tuple(term.parts[:k] + term.parts[k + 1 :], NOWHERE) for k in range(len(term.parts)))
        case Name() | Numeral() | Lambda() | Apply() | Tuple() | Discard() | Annotated():
            pass
        case _:
            assert_never(term)


def _inlinings(term: Term, _: Sequence[str]) -> Iterator[Term]:
    """The body of `let f = λp. M in N`, with the function in the place of each use."""
    if isinstance(term, Let) and isinstance(term.pattern, Bind) and isinstance(term.value, Lambda):
        yield _substituted(term.body, {term.pattern.name: term.value})


def _only(kept: str, function: Lambda) -> Term:
    """The body, with a new register for each other parameter."""
    return _substituted(function.body, {name: _NEW for name in _bound_by(function) if name != kept})


@_cached
def _pruned(term: Term) -> Term:
    """The term without the definitions that nothing uses any more."""
    term = _rebuilt(term, [_pruned(child) for child in subterms(term)])
    if isinstance(term, Let | LetRec) and _free(term.body).keys().isdisjoint(_bound_by(term)):
        return term.body
    return term


def _substituted(term: Term, values: Mapping[str, Term]) -> Term:
    """The term with these values for its free names. It may capture a name, which only makes another candidate."""
    if isinstance(term, Name):
        return values.get(term.name, term)
    if not values:
        return term
    inner = {name: value for name, value in values.items() if name not in _bound_by(term)}
    scopes = [values, inner] if isinstance(term, Let) else [inner] * len(subterms(term))
    return _rebuilt(term, list(map(_substituted, subterms(term), scopes)))


@_cached
def _free(term: Term) -> dict[str, None]:
    """The free names in the order of the text, operations among them."""
    if isinstance(term, Name):
        return {term.name: None}
    bound = _bound_by(term)
    return {
        name: None
        for k, child in enumerate(subterms(term))
        for name in _free(child)
        if name not in bound or (k == 0 and isinstance(term, Let))
    }


def _bound_by(term: Term) -> list[str]:
    match term:
        case Lambda() | Let():
            return _names(term.pattern)
        case LetRec():
            return [term.name.name]
        case Name() | Numeral() | Apply() | Tuple() | If() | Discard() | Annotated():
            return []
        case _:
            assert_never(term)


def _names(pattern: Pattern) -> list[str]:
    if isinstance(pattern, Bind):
        return [pattern.name]
    return [name for part in pattern.parts for name in _names(part)]


def _with_child(term: Term, k: int, child: Term) -> Term:
    children = list(subterms(term))
    # What a `letrec` defines must stay a λ.
    if not (isinstance(term, LetRec) and k == 0 and not isinstance(child, Lambda)):
        children[k] = child
    return _rebuilt(term, children)


def _rebuilt(term: Term, children: list[Term]) -> Term:
    if all(new is old for new, old in zip(children, subterms(term), strict=True)):
        return term
    match term:
        case Name() | Numeral():
            return term
        case Apply():
            return evolve(term, function=children[0], argument=children[1])
        case Lambda():
            return evolve(term, body=children[0])
        case Tuple():
            return evolve(term, parts=tuple(children))
        case Let():
            return evolve(term, value=children[0], body=children[1])
        case LetRec():
            function, body = children
            assert isinstance(function, Lambda)
            return evolve(term, function=function, body=body)
        case If():
            return evolve(term, condition=children[0], then=children[1], otherwise=children[2])
        case Discard():
            return evolve(term, register=children[0], body=children[1])
        case Annotated():
            return evolve(term, term=children[0])
        case _:
            assert_never(term)
