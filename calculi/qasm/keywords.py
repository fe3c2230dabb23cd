"""The reserved words of each version."""

TYPES = frozenset(["bit", "bool", "int", "uint", "float", "angle", "complex", "duration", "stretch", "array", "qubit"])
MODIFIERS = frozenset(["ctrl", "negctrl", "inv", "pow"])

KEYWORDS_2 = frozenset(["OPENQASM", "include", "qreg", "creg", "gate", "opaque", "measure", "reset", "barrier", "if"])
KEYWORDS_3 = (KEYWORDS_2 | TYPES | MODIFIERS).union(
    ["def", "return", "else", "switch", "for", "in", "while", "break", "continue", "end", "const", "input", "output"],
    ["let", "delay", "box", "extern", "cal", "defcal", "defcalgrammar", "pragma", "true", "false", "durationof"],
)
