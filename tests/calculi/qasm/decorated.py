"""Random OpenQASM 3, with annotations, pragmas and comments wherever the grammar allows them. It need only parse."""

from random import Random

# What would be code, or would open or close a comment or a string, anywhere but in a directive or a comment.
JUNK = [
    "calib/*.json",
    "/*",
    "*/",
    "//",
    '"',
    "'",
    ";",
    "x q[0];",
    "{",
    "}",
    "else",
    "@a",
    "#pragma",
    "pragma",
    ")",
    "?",
]
SIMPLE_CALLS = ["\nh q[0];", "\ncx q[0],q[1];", "\nrz(-pi/4) $2;", "\nu(1, 0.5, 2*pi) q[2];"]
OPERATORS = ["+", "-", "*", "/", "%", "**", "==", "!=", "<", ">=", "&&", "||", "&", "|", "^", "<<", ">>"]


class Decorated:
    """Each method gives a list of tokens. A directive, or a whole line for the fast path, counts as one."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.pick = self.random.choice

    def text(self):
        tokens = self.pick([[], ["OPENQASM 3.0", ";"]])
        tokens += [*self.annotations(), 'include "stdgates.inc"', ";"]
        for _ in range(6):
            tokens += self.definition() if self.chance(0.2) else self.statement(2)
        tokens += self.pick([[], [], [self.pragma().rstrip("\n")]])
        text = "".join(self.gap(token) + token for token in tokens)
        return text.replace("\n\n", "\n")

    def chance(self, p):
        return self.random.random() < p

    def junk(self):
        return " ".join(self.random.sample(JUNK, self.random.randint(1, 3)))

    def gap(self, before):
        if self.chance(0.88):
            return "" if before in (";", ",") or before[0] == "\n" else self.pick([" ", " ", "\n", "\t"])
        inside = self.junk().replace("*/", "* /")
        return self.pick([f" // {self.junk()}\n", f" /* {inside} */ ", f" /*\n{inside};\nh q[1];\n*/ "])

    def pragma(self):
        return f"{self.pick(['pragma', '#pragma'])} vendor.load {self.junk()}{self.pick(['', ';'])}\n"

    def annotations(self):
        count = self.pick([0, 0, 1, 2])
        return [f"@{self.pick(['bind', 'vendor.fast'])}{self.pick(['', ' ' + self.junk()])}\n" for _ in range(count)]

    def expression(self, depth=2):
        match self.random.randrange(8 if depth else 3):
            case 0:
                return [self.pick(["a", "pi", "pragmatic"])]
            case 1:
                return [self.pick(["1", "20", "0.5", "1e-3"])]
            case 2:
                return ["c", "[", "1", "]"]
            case 3:
                return ["(", *self.expression(depth - 1), ")"]
            case 4:
                return [self.pick("-!~"), *self.expression(0)]
            case 5:
                return [self.pick(["sin", "int"]), "(", *self.expression(depth - 1), ")"]
        return [*self.expression(depth - 1), self.pick(OPERATORS), *self.expression(depth - 1)]

    def qubit(self):
        return self.pick([["q"], ["$1"], ["q", "[", *self.expression(1), "]"]])

    def gate(self):
        if self.chance(0.5):
            return [self.pick(SIMPLE_CALLS)]
        modifiers = self.pick([[], [], ["inv", "@"], ["ctrl", "(", "2", ")", "@"], ["pow", "(", "a", ")", "@"]])
        arguments = self.pick([[], ["(", *self.expression(), ")"]])
        duration = self.pick([[], [], [], ["[", "d", "]"]])
        return [*modifiers, "g", *arguments, *duration, *self.qubit(), ",", *self.qubit(), ";"]

    def simple(self):
        match self.random.randrange(10):
            case 0:
                return ["c", *self.pick([[], ["[", "0", "]"]]), self.pick(["=", "+="]), *self.expression(), ";"]
            case 1:
                measure = ["measure", *self.qubit()]
                return self.pick([["c", "=", *measure, ";"], [*measure, "->", "c", ";"]])
            case 2:
                return [self.pick(["reset", "barrier"]), *self.qubit(), ";"]
            case 3:
                return ["int", "a", "=", *self.expression(), ";"]
            case 4:
                return [*self.expression(), ";"]
        return self.gate()

    def braces(self, depth):
        return ["{", *(token for _ in range(self.random.randrange(4)) for token in self.statement(depth)), "}"]

    def body(self, depth):
        return self.braces(depth) if self.chance(0.4) else self.annotated(depth)

    def statement(self, depth):
        tokens = [self.pragma()] if self.chance(0.2) else self.annotated(depth)
        return tokens + self.random.sample(SIMPLE_CALLS, self.pick([0, 0, 1, 2]))

    def annotated(self, depth):
        condition = ["(", *self.expression(1), ")"]
        match self.random.randrange(10) if depth else None:
            case 0:
                tokens = ["if", *condition, *self.body(depth - 1)]
            case 1:
                tokens = ["if", *condition, *self.body(depth - 1), "else", *self.body(depth - 1)]
            case 2:
                values = self.pick([["[", "0", ":", "2", "]"], ["{", "1", "}"]])
                tokens = ["for", "int", "i", "in", *values, *self.body(depth - 1)]
            case 3:
                tokens = ["while", *condition, *self.body(depth - 1)]
            case 4:
                tokens = ["box", *self.braces(depth - 1)]
            case 5:
                cases = ["case", "1", *self.braces(depth - 1), "default", *self.braces(depth - 1)]
                tokens = ["switch", *condition, "{", *cases, "}"]
            case _:
                tokens = self.simple()
        return [*self.annotations(), *tokens]

    def definition(self):
        name = f"own{self.random.randrange(10**9)}"
        if self.chance(0.5):
            return [*self.annotations(), "def", name, "(", "qubit", "q", ")", *self.braces(1)]
        return [*self.annotations(), "gate", name, "q", "{", *self.annotations(), *self.gate(), self.pragma(), "}"]
