"""The reserved words of each version."""

import re

TYPES = frozenset(["bit", "bool", "int", "uint", "float", "angle", "complex", "duration", "stretch", "array", "qubit"])
MODIFIERS = frozenset(["ctrl", "negctrl", "inv", "pow"])

KEYWORDS_2 = frozenset(["OPENQASM", "include", "qreg", "creg", "gate", "opaque", "measure", "reset", "barrier", "if"])
KEYWORDS_3 = (KEYWORDS_2 | TYPES | MODIFIERS).union(
    ["def", "return", "else", "switch", "for", "in", "while", "break", "continue", "end", "const", "input", "output"],
    ["let", "delay", "box", "extern", "cal", "defcal", "defcalgrammar", "pragma", "true", "false", "durationof"],
)

# What IBM and Braket write as a gate, though it measures or resets. The names are not reserved.
IBM_MEASURE = re.compile(r"measure_[0-9]+|measure_reset(?:_[0-9]+)?")
IBM_RESET = re.compile(r"reset_[0-9]+")
NATIVE_STATEMENT = re.compile(f"{IBM_MEASURE.pattern}|{IBM_RESET.pattern}|measure_ff|cc_prx")
