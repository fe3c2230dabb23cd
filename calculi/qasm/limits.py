"""Bounds on what a file may ask for. Each is well above real use, and past it the file is refused quickly."""

from __future__ import annotations

from contextlib import AbstractContextManager

from msiam_base.host import deep_recursion

# Brackets and blocks within each other; and, counted together, blocks, subroutine calls and gates within gates.
MAX_NESTING = 2_000
MAX_INCLUDE_DEPTH = 32
MAX_INCLUDES = 1_000
# Qubits, bits and array elements that are declared at the top level.
MAX_DECLARED = 200_000
# The width of an integer, literal or declared.
MAX_INTEGER_BITS = 8_192
# Statements, gates and bit operations, once loops, gates and subroutines are unfolded, beyond those that are written.
MAX_STEPS = 1_000_000
# A loop that would unroll to more steps becomes a `letrec`, where that is possible.
MAX_UNROLLED = 100_000
# The values that a number may take, if it depends on measurements and is needed case by case.
MAX_CASES = 4_096
# In export, the calls within each other that might each be a round of a loop.
MAX_OPEN_CALLS = MAX_NESTING // 4
# In the export of a program with values, the steps of its core term, and the recursive calls within each other.
MAX_EXPORT_STEPS = 2_000_000
MAX_EXPORT_DEPTH = 20_000
# In export, the measured bits on which the shape of data with qubits may depend for a while.
MAX_SPLIT_BITS = 8
# The qubits of a gate whose power needs its matrix.
MAX_POWER_QUBITS = 6
# The exponent of such a power. It multiplies the rounding error of the matrix.
MAX_EXPONENT = 1 << 22

# Python's frames for one level of nesting, in the parser or the unfolder, with a margin.
_FRAMES_PER_LEVEL = 24


def deep_stack() -> AbstractContextManager[None]:
    """Raise Python's recursion limit so that it allows MAX_NESTING levels."""
    return deep_recursion(_FRAMES_PER_LEVEL * MAX_NESTING)
