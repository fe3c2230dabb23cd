"""Statements: the dispatch of each to the part that unfolds it."""

from __future__ import annotations

from typing import assert_never

from calculi.qasm import syntax
from calculi.qasm.faults import FAULTS, located
from calculi.qasm.syntax import Expression, Statement
from calculi.qasm.unfolding import assignments, control, declarations, expressions, gates, loops, subroutines
from calculi.qasm.unfolding.classical import durations
from calculi.qasm.unfolding.context import Context


def execute(context: Context, statement: Statement) -> None:
    """Unfold one statement. Its instructions get its span, or within a gate that of the outermost call."""
    writer = context.writer
    outer_span = writer.span
    if not context.frame.in_gate:
        writer.span = statement.span
    context.file.reached.add(statement)
    try:
        writer.spend(1)
        # The commonest come first.
        match statement:
            case syntax.GateCall():
                if statement.duration:
                    _wait(context, statement.duration)
                gates.gate_call(context, statement)
            case syntax.GateRun():
                gates.gate_run(context, statement)
            case syntax.Assignment():
                assignments.assignment(context, statement)
            case syntax.Conditional():
                control.conditional(context, statement)
            case syntax.Reset():
                gates.reset(context, statement)
            case syntax.Idle():
                if statement.duration:
                    _wait(context, statement.duration)
                gates.idle(context, statement.operands)
            case syntax.Unitary():
                gates.unitary(context, statement)
            case syntax.Feedback():
                gates.feedback(context, statement)
            case syntax.Declaration():
                declarations.declare(context, statement)
            case syntax.Alias():
                declarations.declare_alias(context, statement)
            case syntax.Evaluation():
                _evaluate(context, statement)
            case syntax.For():
                loops.for_loop(context, statement)
            case syntax.While():
                loops.while_loop(context, statement)
            case syntax.Switch():
                control.switch(context, statement)
            case syntax.Block():
                if statement.duration:
                    _wait(context, statement.duration)
                control.block(context, statement.body)
            case syntax.Jump():
                subroutines.set_result(context, statement)
                control.jump(context, statement.kind)
            case syntax.GateDefinition():
                context.definitions.define_gate(statement)
            case syntax.Subroutine():
                context.definitions.define_subroutine(statement)
            case syntax.Library():
                context.definitions.include_library(statement.name)
            case _:
                assert_never(statement)
    except FAULTS as fault:
        raise located(fault, statement.span) from None
    writer.span = outer_span


def _evaluate(context: Context, statement: syntax.Evaluation) -> None:
    """Run an expression for its effects. One that names a place is not read, since it may name qubits."""
    expression = statement.value
    is_concatenation = isinstance(expression, syntax.Binary) and expression.operator == "++"
    if call := context.definitions.as_gate_call(statement):
        gates.gate_call(context, call)
    elif isinstance(expression, syntax.Name | syntax.Index) or is_concatenation:
        expressions.place_of(context, expression)
    else:
        expressions.value_of(context, expression)


def _wait(context: Context, duration: Expression) -> None:
    """Evaluate a time in square brackets. Time changes no state, but the expression may be wrong, or make a call."""
    if remark := durations.remark_on_wait(expressions.value_of(context, duration)):
        context.writer.notes.add(duration.span, remark)
