"""The parser's middle layer: gate calls, assignments, measurements and expressions that stand as statements."""

from __future__ import annotations

import re

from calculi.qasm import syntax
from calculi.qasm.gate_library import GATES
from calculi.qasm.reading.expressions import OPERATORS, ExpressionParser
from calculi.qasm.reading.keywords import IBM_MEASURE, IBM_RESET, MODIFIERS, NATIVE_STATEMENT
from calculi.qasm.reading.survey import NameSurvey
from calculi.qasm.syntax import Expression, Statement
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

_ASSIGNMENTS = frozenset(["=", "+=", "-=", "*=", "/=", "%=", "**=", "&=", "|=", "^=", "<<=", ">>="])
# The first token of an expression that does not begin with a name or a type.
_STARTS_EXPRESSION = re.compile(r"""[-!~(]|true|false|durationof|(?:\.?[0-9]|\$[0-9]|["'].).*""")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")


class SimpleStatementParser(ExpressionParser):
    """A parser of the statements that hold no block. Its `survey` is shared with the parsers of the included files."""

    def __init__(self, span: Span, survey: NameSurvey) -> None:
        super().__init__(span)
        self.survey = survey

    def simple_statement(self, first: int) -> Statement:
        """A statement that begins with no keyword of its own."""
        token = self.peek()
        if self.version == 3 and _STARTS_EXPRESSION.fullmatch(token):
            return self.expression_statement(first)
        modifiers = self._modifiers()
        name = self.name("a gate" if modifiers else "a statement")
        if modifiers:
            return self._call(first, modifiers, name)
        if self.peek() == "[" or self.peek() in _ASSIGNMENTS:
            return self._indexed_start(first, name)
        if self.version == 3 and (self.peek() in OPERATORS or (self.peek() == ";" and not self._is_gate(token))):
            return self.expression_statement(first)
        if NATIVE_STATEMENT.fullmatch(token) and token not in self.survey.defined:
            return self._native_statement(first, name)
        return self._call(first, [], name)

    def expression_statement(self, first: int) -> Statement:
        self.at = first
        value = self.expression()
        self.expect(";")
        read = self.tokens[first : self.at]
        # Only a call or a measurement does anything. Without one, this is likely meant as an assignment.
        if "measure" not in read and not any(name in self.survey.defined for name in read):
            self.survey.notes.add(value.span, "this statement changes nothing; `=` assigns")
        return syntax.Evaluation(value, value.span)

    def last_expression(self) -> Expression:
        """The expression that ends a statement."""
        value = self._measurement() if self._at_ibm_measure() and not self._resets() else self.expression()
        self.expect(";")
        return value

    def operands(self) -> list[Expression]:
        operands = []
        while not self.accept(";"):
            operands.append(self.operand())
            if not self.accept(",") and self.peek() != ";":
                raise self.unexpected("`;`")
        return operands

    def measure(self, first: int) -> Statement:
        self.at = first
        resets, measurement = self._resets(), self._measurement()
        target = self.operand() if self.accept("->") else None
        self.expect(";")
        return _measuring(measurement, target, resets, self.since(first))

    def reset(self, first: int) -> Statement:
        qubits = self.operand()
        self.expect(";")
        return syntax.Reset(qubits, self.since(first))

    def _indexed_start(self, first: int, name: syntax.Name) -> Statement:
        """`c[0] = 1;`, `c[0] + 1;`, or the gate with a duration in `x[10ns] q;`."""
        self.at = first
        target, operator = self.operand(), self.peek()
        if operator in _ASSIGNMENTS:
            self.at += 1
            if operator == "=" and self._resets() and self._at_ibm_measure():
                measurement = self._measurement()
                self.expect(";")
                return _measuring(measurement, target, True, self.since(first))
            return syntax.Assignment(target, self.last_expression(), self.since(first), operator[:-1])
        if self.version == 2:
            raise self._only_in_version_3(first)
        if operator == ";" or operator in OPERATORS:
            return self.expression_statement(first)
        if not self._is_operand(operator):
            raise self.unexpected("`=`")
        self.at = first + 1
        return self._call(first, [], name)

    def _is_gate(self, name: str) -> bool:
        """For `name;`, which may be a variable or a gate on no qubit."""
        return name not in self.survey.variables and (name in GATES[3] or name in self.survey.defined)

    def _is_operand(self, token: str) -> bool:
        return token[:1] == "$" or (token.isidentifier() and token not in self.keywords)

    def _call(self, first: int, modifiers: list[syntax.Modifier], name: syntax.Name) -> Statement:
        arguments = self._arguments()
        may_be_expression = arguments is not None and not modifiers and name.name != "gphase"
        if may_be_expression and self.peek() == ";":
            call = syntax.Call(name, arguments or [], self.since(first))
            self.at += 1
            return syntax.Evaluation(call, call.span)
        if self.version == 2 and self.peek() in ("@", "{", "["):
            raise self._only_in_version_3(first)
        duration = self.size()
        if may_be_expression and self.version == 3 and (self.peek() == ";" or self.peek() in OPERATORS):
            return self.expression_statement(first)
        self.survey.record_use(name)
        return syntax.GateCall(modifiers, name, arguments or [], self.operands(), self.since(first), duration)

    def _arguments(self) -> list[Expression] | None:
        self.integers_as_floats = self.version == 2
        arguments = self.expressions(")") if self.accept("(") else None
        self.integers_as_floats = False
        return arguments

    def _only_in_version_3(self, first: int) -> SourceError:
        return SourceError("this is not OpenQASM 2", self.since(first), "for version 3, begin with `OPENQASM 3.0;`")

    def _modifiers(self) -> list[syntax.Modifier]:
        modifiers = []
        while (kind := self.peek()) in MODIFIERS and self.version == 3:
            first = self.at
            self.at += 1
            argument = self.bracketed() if kind == "pow" or (kind != "inv" and self.peek() == "(") else None
            modifiers.append(syntax.Modifier(kind, argument, self.since(first)))
            self.expect("@")
        return modifiers

    def _at_ibm_measure(self) -> bool:
        token = self.peek()
        is_native = IBM_MEASURE.fullmatch(token) is not None and token not in self.survey.defined
        return is_native and self._is_operand(self.tokens[self.at + 1])

    def _resets(self) -> bool:
        return self.peek().startswith("measure_reset")

    def _measurement(self) -> syntax.Measurement:
        first = self.at
        self.survey.record_use(syntax.Name(self.peek(), self.here()))
        self.at += 1
        return syntax.Measurement(self.operand(), self.since(first))

    def _native_statement(self, first: int, name: syntax.Name) -> Statement:
        if IBM_MEASURE.fullmatch(name.name) and self.peek() != "(":
            return self.measure(first)
        if IBM_RESET.fullmatch(name.name) and self.peek() != "(":
            self.survey.record_use(name)
            return self.reset(first)
        call = self._call(first, [], name)
        is_feedback = name.name in ("measure_ff", "cc_prx")
        return self._feedback(call) if is_feedback and isinstance(call, syntax.GateCall) else call

    def _feedback(self, call: syntax.GateCall) -> Statement:
        measures = call.name.name == "measure_ff"
        counts = len(call.arguments), len(call.operands)
        if counts != (1 if measures else 3, 1) or not _WHOLE_NUMBER.fullmatch(call.arguments[-1].span.text):
            form = "measure_ff(key) q;" if measures else "cc_prx(angle, angle, key) q;"
            raise SourceError(f"expected `{form}`, where the key is written as a whole number", call.span)
        *angles, written = call.arguments
        key = int(written.span.text)
        if measures:
            self.survey.feedback_keys.add(key)
            return syntax.Feedback(key, syntax.Measurement(call.operands[0], call.span), call.span)
        if key not in self.survey.feedback_keys:
            raise SourceError(f"no `measure_ff` before this has the key {key}", written.span)
        gate = syntax.GateCall([], call.name, angles, call.operands, call.span)
        return syntax.Feedback(key, gate, call.span)


def _measuring(measurement: syntax.Measurement, target: Expression | None, resets: bool, span: Span) -> Statement:
    if not resets:
        return syntax.Assignment(target, measurement, span) if target else syntax.Evaluation(measurement, span)
    # The outcome may change an index of the qubits, so they are named first, by a name that no file can write.
    qubits = syntax.Name("the measured qubits", measurement.qubits.span)
    measure = _measuring(syntax.Measurement(qubits, measurement.span), target, False, span)
    return syntax.Block([syntax.Alias(qubits, measurement.qubits, span), measure, syntax.Reset(qubits, span)], span)
