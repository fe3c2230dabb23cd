"""Our tree against that of the `openqasm3` package, the language's reference parser. Both become nested tuples."""

import re

import pytest

from calculi.qasm import syntax
from calculi.qasm.reading import parser
from calculi.qasm.values import Word
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from tests.calculi.qasm.decorated import Decorated

reference = pytest.importorskip("openqasm3.parser")
from antlr4 import CommonTokenStream, InputStream  # noqa: E402
from antlr4.error.ErrorStrategy import BailErrorStrategy  # noqa: E402
from openqasm3 import ast  # noqa: E402

SEEDS = range(60)


class AnyPragma(reference.QASMNodeVisitor):
    """The grammar allows a pragma in any block, and Braket's guide has them there. Only the tree's builder objects."""

    def visitPragma(self, ctx):
        return ast.Pragma("")


def by_reference(text):
    grammar = reference.qasm3Parser(CommonTokenStream(reference.qasm3Lexer(InputStream(text))))
    grammar._errHandler = BailErrorStrategy()
    return theirs(AnyPragma().visitProgram(grammar.program()).statements)


def theirs(node):
    match node:
        case list():
            return [theirs(it) for it in node if not isinstance(it, ast.Pragma)]
        case ast.Identifier():
            return node.name
        case ast.IntegerLiteral() | ast.FloatLiteral():
            return node.value
        case ast.IndexExpression():
            return "index", theirs(node.collection), theirs(node.index)
        case ast.IndexedIdentifier():
            return "index", node.name.name, theirs(node.indices[0])
        case ast.UnaryExpression():
            return node.op.name, theirs(node.expression)
        case ast.BinaryExpression():
            return node.op.name, theirs(node.lhs), theirs(node.rhs)
        case ast.FunctionCall():
            return node.name.name, theirs(node.arguments)
        case ast.Cast():
            return "cast", theirs(node.argument)
        case ast.QuantumMeasurement():
            return "measure", theirs(node.qubit)
        case ast.QuantumGateModifier():
            return node.modifier.name, theirs(node.argument)
        case ast.QuantumGate():
            return "apply", *theirs([node.modifiers, node.name, node.arguments, node.duration, node.qubits])
        case ast.ClassicalAssignment():
            return node.op.name, theirs(node.lvalue), theirs(node.rvalue)
        case ast.QuantumMeasurementStatement():
            return "=", theirs(node.target), theirs(node.measure)
        case ast.ExpressionStatement():
            return "evaluate", theirs(node.expression)
        case ast.QuantumReset():
            return "reset", theirs(node.qubits)
        case ast.QuantumBarrier():
            return "barrier", theirs(node.qubits)
        case ast.ClassicalDeclaration():
            return "declare", node.identifier.name, theirs(node.init_expression)
        case ast.BranchingStatement():
            return "if", theirs(node.condition), theirs(node.if_block), theirs(node.else_block)
        case ast.ForInLoop():
            return "for", node.identifier.name, theirs(node.block)
        case ast.WhileLoop():
            return "while", theirs(node.while_condition), theirs(node.block)
        case ast.Box():
            return "box", theirs(node.body)
        case ast.SwitchStatement():
            return "switch", *theirs([node.target, node.cases[0][1].statements, node.default.statements])
        case ast.QuantumGateDefinition() | ast.SubroutineDefinition():
            return "define", node.name.name, theirs(node.body)
        case ast.Include():
            return "include", node.filename
    assert node is None
    return None


def operand_of_run(text):
    name, _, index = text.strip(" ]").partition("[")
    return ("index", name, [int(index)]) if index else name


def calls_of_run(run):
    return [
        ("apply", [], name, ours(arguments), None, list(map(operand_of_run, operands.split(","))))
        for name, arguments, operands, _ in run.calls
    ]


def ours(node):
    match node:
        case list():
            return [
                form for it in node for form in (calls_of_run(it) if isinstance(it, syntax.GateRun) else [ours(it)])
            ]
        case syntax.Name():
            return node.name
        case syntax.Literal():
            return node.value.content if isinstance(node.value, Word) else node.value.double
        case syntax.Index():
            return "index", ours(node.base), ours(node.indices)
        case syntax.Unary():
            return node.operator, ours(node.operand)
        case syntax.Binary():
            return node.operator, ours(node.left), ours(node.right)
        case syntax.Call():
            return node.function.name, ours(node.arguments)
        case syntax.Cast():
            return "cast", ours(node.operand)
        case syntax.Measurement():
            return "measure", ours(node.qubits)
        case syntax.Modifier():
            return node.kind, ours(node.argument)
        case syntax.GateCall():
            return "apply", *ours([node.modifiers, node.name, node.arguments, node.duration, node.operands])
        case syntax.Assignment():
            return f"{node.operator}=", ours(node.target), ours(node.value)
        case syntax.Evaluation():
            return "evaluate", ours(node.value)
        case syntax.Reset():
            return "reset", ours(node.qubits)
        case syntax.Idle():
            return "barrier", ours(node.operands)
        case syntax.Declaration():
            return "declare", node.name.name, ours(node.value)
        case syntax.Conditional():
            return "if", ours(node.condition), ours(node.then), ours(node.otherwise)
        case syntax.For():
            return "for", node.name.name, ours(node.body)
        case syntax.While():
            return "while", ours(node.condition), ours(node.body)
        case syntax.Block():
            return "box", ours(node.body)
        case syntax.Switch():
            return "switch", *ours([node.subject, node.cases[0][1], node.default])
        case syntax.GateDefinition() | syntax.Subroutine():
            return "define", node.name.name, ours(node.body)
        case syntax.Library():
            return "include", node.name
    assert node is None
    return None


def by_us(text):
    return ours(parser.parse(Source(text)).statements)


@pytest.fixture(scope="module")
def programs():
    return [(text, by_reference(text)) for text in (Decorated(seed).text() for seed in SEEDS)]


def misread(programs, read):
    """How many programs give another tree, with no error."""
    count = 0
    for text, tree in programs:
        try:
            count += read(text) != tree
        except SourceError:
            continue
    return count


def test_the_trees_are_equal(programs):
    for text, tree in programs:
        assert by_us(text) == tree, text


def test_the_programs_take_the_fast_path(programs):
    trees = (parser.parse(Source(text)) for text, _ in programs)
    assert sum(any(isinstance(it, syntax.GateRun) for it in tree.statements) for tree in trees) > 10


def test_an_annotation_that_takes_the_place_of_a_body_is_caught(programs, monkeypatch):
    def only_statement(self):
        first = self.at
        self._after_annotations()
        return self._statement() if self.at == first else None

    monkeypatch.setattr(parser._Parser, "_only_statement", only_statement)
    assert misread(programs, by_us) > 10


def test_a_comment_that_opens_in_a_pragma_is_caught(programs):
    opened = re.compile(r"(pragma vendor.load [^\n]*?)/\*.*?\*/", re.DOTALL)
    assert misread(programs, lambda text: by_us(opened.sub("\\1\n", text))) > 3
