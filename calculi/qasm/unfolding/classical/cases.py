"""Any function of known numbers, applied to numbers that depend on measurements by going through their cases.

The function is the very one that known numbers get, so the two cannot differ.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from calculi.qasm import decision_diagrams as diagrams
from calculi.qasm.decision_diagrams import Builder, Diagram, Leaf, TooManyCases
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import (
    FALSE,
    TRUE,
    ZERO,
    Bit,
    Fault,
    Float,
    Number,
    Recipe,
    Word,
    weighted,
    word,
)


def cases(writer: Writer, value: Number) -> list[tuple[Bit, Number]]:
    """Each value that `value` may have, with the bit that says it has. Exactly one of those bits is 1."""
    return [(TRUE, value)] if value.known else _guarded(writer, _diagram(writer, value))


def by_cases(writer: Writer, function: Callable[..., Number], *values: Number) -> Number:
    """`function(*values)`, where all that it gives has one type. A run in which it fails gives no result."""
    if all(value.known for value in values):
        return function(*values)

    def attempt(*known: Number) -> Number | None:
        try:
            return function(*known)
        except (Fault, ArithmeticError):
            return None

    diagram = _applied(writer, attempt, [_diagram(writer, value) for value in values])
    results = [leaf.value for leaf in diagrams.parts(diagram)[1]]
    sample = next((result for result in results if result is not None), None)
    if sample is None:
        raise Fault("this is undefined, whatever is measured")
    if None in results:
        (undefined,) = _bits(writer, diagram, lambda result: (int(result is None),))
        writer.fail(undefined, writer.span, "a number here is undefined")
        # Those runs never come back, so any value will do for them.
        diagram = _applied(writer, lambda result: sample if result is None else result, [diagram])
    if isinstance(diagram, Leaf):
        return sample
    if isinstance(sample, Word):
        return word(sample.type, _bits(writer, diagram, lambda result: result.bits()))
    recipe = Recipe.of(function, *values)
    recipe.diagram = diagram
    terms = [(guard, result.settled(0.0)) for guard, result in _guarded(writer, diagram) if isinstance(result, Float)]
    return weighted(ZERO, terms)._replace(width=sample.width, recipe=recipe)


def wires_since(value: Float, first: int) -> Iterator[int]:
    """The wires from `first` on that the cases of a float depend on. One may come twice."""
    todo = [value.recipe] if value.recipe else []
    seen = set(todo)
    while todo:
        for operand in todo.pop().operands:
            if isinstance(operand, Recipe) and operand.newest >= first and operand not in seen:
                seen.add(operand)
                todo.append(operand)
            elif isinstance(operand, Word) and not operand.known:
                yield from (bit >> 1 for bit in operand.bits() if bit >> 1 >= first)


def _diagram(writer: Writer, value: Number | Recipe) -> Diagram:
    if isinstance(value, Word):
        return Leaf(value) if value.known else diagrams.of_word(writer, value)
    recipe = value if isinstance(value, Recipe) else value.recipe
    if recipe is None:
        assert isinstance(value, Float) and value.known
        return Leaf(value)
    return recipe.diagram or _followed(writer, recipe)


def _followed(writer: Writer, recipe: Recipe) -> Diagram:
    """Make the diagram of each step in turn. A loop may have made the recipe longer than any stack."""
    todo = [recipe]
    try:
        while todo:
            step = todo[-1]
            if step.too_many:
                raise TooManyCases
            missing = [it for it in step.operands if isinstance(it, Recipe) and not it.diagram]
            if missing:
                todo.append(missing[0])
            else:
                step.diagram = _applied(writer, step.function, [_diagram(writer, it) for it in step.operands])
                todo.pop()
    except TooManyCases:
        for step in todo:
            step.too_many = True
        raise
    assert recipe.diagram
    return recipe.diagram


def _applied(writer: Writer, function: Callable[..., Number | None], operands: Sequence[Diagram]) -> Diagram:
    builder = Builder()
    diagram = builder.apply(function, tuple(operands))
    writer.spend(len(builder.visited) // 4)
    return diagram


def _bits(writer: Writer, diagram: Diagram, of_value: Callable[..., Sequence[Bit]]) -> Sequence[Bit]:
    """The logic that computes these bits of a diagram's value, from the leaves up."""
    tests, leaves = diagrams.parts(diagram)
    bits: dict[Diagram, Sequence[Bit]] = {leaf: of_value(leaf.value) for leaf in leaves}
    for test in reversed(tests):
        pairs = zip(bits[test.if_set], bits[test.if_clear], strict=True)
        bits[test] = [writer.choose(2 * test.wire, *pair) for pair in pairs]
        writer.spend(len(bits[test]) // 64)
    return bits[diagram]


def _guarded(writer: Writer, diagram: Diagram) -> list[tuple[Bit, Number]]:
    """The logic that says which leaf is reached, from the top down."""
    tests, leaves = diagrams.parts(diagram)
    reached = {diagram: TRUE}
    for test in tests:
        for side, bit in ((test.if_set, 2 * test.wire), (test.if_clear, 2 * test.wire ^ 1)):
            reached[side] = writer.either(reached.get(side, FALSE), writer.both(reached[test], bit))
    return [(reached[leaf], leaf.value) for leaf in leaves if leaf.value is not None]
