"""Any function of known numbers, applied to numbers that depend on measurements by going through their cases.

The function is the very one that known numbers get, so the two cannot differ.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from calculi.qasm.bits import FALSE, TRUE, Bit, Wire, bit_of, constant_bit, negation, wires_of
from calculi.qasm.decision_diagrams import DiagramBuilder, Leaf, TooManyCases, decisions_and_leaves
from calculi.qasm.faults import Fault
from calculi.qasm.unfolding.classical.truth_tables import diagram_of_word
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import ZERO, Cases, Float, Number, Thunk, Word, linear_form, word


def cases(writer: CircuitWriter, value: Number) -> list[tuple[Bit, Number]]:
    """Each value that `value` may have, with the bit that says it has. Exactly one of those bits is 1."""
    return [(TRUE, value)] if value.known else _guarded(writer, _diagram(writer, value))


def by_cases(writer: CircuitWriter, function: Callable[..., Number], *values: Number) -> Number:
    """`function(*values)`, where all that it gives has one type. A run in which it fails gives no result."""
    if all(value.known for value in values):
        return function(*values)

    def attempt(*known: Number) -> Number | None:
        try:
            return function(*known)
        except (Fault, ArithmeticError):
            return None

    diagram = _applied(writer, attempt, [_diagram(writer, value) for value in values])
    results = [leaf.value for leaf in decisions_and_leaves(diagram)[1]]
    sample = next((result for result in results if result is not None), None)
    if sample is None:
        raise Fault("this is undefined, whatever is measured")
    if None in results:
        (undefined,) = _bits(writer, diagram, lambda result: (constant_bit(result is None),))
        writer.diverge_if(undefined, writer.span, "a number here is undefined")
        # Those runs never come back, so any value will do for them.
        diagram = _applied(writer, lambda result: sample if result is None else result, [diagram])
    if isinstance(diagram, Leaf):
        return sample
    if isinstance(sample, Word):
        return word(sample.type, _bits(writer, diagram, lambda result: result.bits()))
    thunk = Thunk.of(function, *values)
    thunk.diagram = diagram
    guarded = _guarded(writer, diagram)
    terms = [(guard, result.exact_or_double(0.0)) for guard, result in guarded if isinstance(result, Float)]
    return linear_form(ZERO, terms)._replace(width=sample.width, thunk=thunk)


def wires_since(value: Float, first: Wire) -> Iterator[Wire]:
    """The wires from `first` on that the cases of a float depend on. One may come twice."""
    todo = [value.thunk] if value.thunk else []
    seen = set(todo)
    while todo:
        for operand in todo.pop().operands:
            if isinstance(operand, Thunk) and operand.newest >= first and operand not in seen:
                seen.add(operand)
                todo.append(operand)
            elif isinstance(operand, Word) and not operand.known:
                yield from (wire for wire in wires_of(operand.bits()) if wire >= first)


def _diagram(writer: CircuitWriter, value: Number | Thunk) -> Cases:
    if isinstance(value, Word):
        return Leaf(value) if value.known else diagram_of_word(writer, value)
    thunk = value if isinstance(value, Thunk) else value.thunk
    if thunk is None:
        assert isinstance(value, Float) and value.known
        return Leaf(value)
    return thunk.diagram or _forced(writer, thunk)


def _forced(writer: CircuitWriter, thunk: Thunk) -> Cases:
    """The diagram of a thunk, made step by step. A loop may have nested thunks deeper than any stack."""
    todo = [thunk]
    try:
        while todo:
            step = todo[-1]
            if step.too_many:
                raise TooManyCases
            missing = [it for it in step.operands if isinstance(it, Thunk) and not it.diagram]
            if missing:
                todo.append(missing[0])
            else:
                step.diagram = _applied(writer, step.function, [_diagram(writer, it) for it in step.operands])
                todo.pop()
    except TooManyCases:
        for step in todo:
            step.too_many = True
        raise
    assert thunk.diagram
    return thunk.diagram


def _applied(writer: CircuitWriter, function: Callable[..., Number | None], operands: Sequence[Cases]) -> Cases:
    builder: DiagramBuilder[Number | None] = DiagramBuilder()
    diagram = builder.apply(function, tuple(operands))
    writer.spend(len(builder.visited) // 4)
    return diagram


def _bits(writer: CircuitWriter, diagram: Cases, of_value: Callable[..., Sequence[Bit]]) -> Sequence[Bit]:
    """The bits that `of_value` gives for a diagram's value. Their logic is written from the leaves up."""
    decisions, leaves = decisions_and_leaves(diagram)
    bits: dict[Cases, Sequence[Bit]] = {leaf: of_value(leaf.value) for leaf in leaves}
    for decision in reversed(decisions):
        pairs = zip(bits[decision.if_set], bits[decision.if_clear], strict=True)
        is_set = bit_of(decision.wire)
        bits[decision] = [writer.select(is_set, *pair) for pair in pairs]
        writer.spend(len(bits[decision]) // 64)
    return bits[diagram]


def _guarded(writer: CircuitWriter, diagram: Cases) -> list[tuple[Bit, Number]]:
    """Each value of a diagram, with the bit that says its leaf is reached. The logic is written from the top down."""
    decisions, leaves = decisions_and_leaves(diagram)
    reached = {diagram: TRUE}
    for decision in decisions:
        is_set = bit_of(decision.wire)
        for side, bit in ((decision.if_set, is_set), (decision.if_clear, negation(is_set))):
            reached[side] = writer.or_(reached.get(side, FALSE), writer.and_(reached[decision], bit))
    return [(reached[leaf], leaf.value) for leaf in leaves if leaf.value is not None]
