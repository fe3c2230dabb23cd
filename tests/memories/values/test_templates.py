"""Each inline template against the operation that it stands for."""

from itertools import product

import pytest
from gmpy2 import mpq

from memories.integer import IntegerMemory
from memories.values import numbers
from memories.values.contents import NIL, UNIT, Node, Owned, key_of, list_of, owns
from memories.values.operations import meaning_of, value_operation
from memories.values.templates import template_for
from msiam_base.errors import Error
from msiam_base.reals import PI

ROOT_2 = numbers.UNARY["sqrt"](2)
ALMOST_2 = numbers.BINARY["mul"](ROOT_2, numbers.UNARY["sqrt"](numbers.of_real(mpq(2))))
NUMBERS = [0, 1, 2, -7, 2**70, numbers.of_real(mpq(1, 2)), numbers.of_real(mpq(-3, 2)), numbers.of_real(PI), ROOT_2]
NUMBERS.append(ALMOST_2)
LISTS = [NIL, list_of([2]), list_of([ALMOST_2]), list_of([1, 2]), list_of([True, False]), list_of([NIL, UNIT])]
OWNERS = [None, Owned(0), list_of([Owned(3)]), list_of([1, None])]
DATA = [*NUMBERS, True, False, UNIT, *LISTS, *OWNERS, Node("Leaf", (2,)), Node("Leaf", (True,))]
FLAGS = [None, True, False]

CASES = [
    ("$number", [mpq(1, 2)], [[None]]),
    ("$numbers", [mpq(1), PI], [[None]]),
    *[(f"$make.{tag}", [], [[None]]) for tag in ("true", "false", "nil", "Leaf")],
    ("$copy", [], [NUMBERS + LISTS, [None]]),
    ("$drop", [], [NUMBERS + LISTS]),
    ("$not", [], [[True, False]]),
    ("$make.cons", [mpq(2)], [DATA, LISTS + OWNERS[2:]]),
    ("$make.pair", [mpq(2)], [DATA, DATA]),
    ("$make.Leaf", [mpq(1)], [DATA]),
    ("$open.cons", [mpq(2)], [LISTS[1:] + OWNERS[2:], [None]]),
    ("$open.Leaf", [mpq(1)], [DATA[-2:]]),
    *[(f"${word}", [], [NUMBERS, NUMBERS]) for word in (*numbers.BINARY, "eq", "ne") if word != "pow"],
    ("$pow", [], [NUMBERS, NUMBERS[:4]]),
    *[(f"${word}", [], [kind, kind]) for word in ("eq", "ne") for kind in (LISTS, [True, False])],
    *[
        (f"${word}", [right], [NUMBERS])
        for word in (*numbers.BINARY, "eq", "ne")
        for right in (mpq(2), mpq(0), mpq(-3), mpq(1, 2))
    ],
    *[
        (f"$is.{tag}", [*wanted, *map(mpq, path)], [DATA, FLAGS])
        for tag, wanted in [("nil", []), ("cons", []), ("true", []), ("false", []), ("number", [mpq(2)])]
        for path in ([], [0], [1], [1, 0], [5])
    ],
]


def outcome(function, contents):
    """What tells contents apart, with whether each owns a register, or else the fault."""
    try:
        return [(key_of(content), owns(content)) for content in function(*contents)]
    except Error as error:
        return error.message


@pytest.mark.parametrize(("name", "parameters", "samples"), CASES, ids=[f"{it[0]}{it[1]}" for it in CASES])
def test_a_template_does_what_its_operation_does(name, parameters, samples):
    operation = value_operation(name, tuple(parameters), None, IntegerMemory())
    meaning = meaning_of(operation, IntegerMemory())
    template = template_for(operation, meaning)

    def inlined(*contents):
        names = {f"v{number}": value for number, value in enumerate((*contents, *template.constants))}
        results = eval(template.expression.format(*names), names)
        return [results] if len(contents) == 1 else results

    for contents in product(*samples):
        expected = outcome(meaning.padded, contents)
        assert outcome(inlined, contents) == expected
        if isinstance(expected, str):
            assert template.may_fault
        else:
            assert all(isinstance(inlined(*contents)[output], bool) for output in template.conditions)


@pytest.mark.parametrize(("name", "parameters"), [("$make.Secret", [1]), ("$is.Secret", [731]), ("$sub", [731])])
def test_nothing_of_the_program_is_in_the_text_of_a_template(name, parameters):
    operation = value_operation(name, tuple(map(mpq, parameters)), None, IntegerMemory())
    template = template_for(operation, meaning_of(operation, IntegerMemory()))
    assert "Secret" not in template.expression
    assert "731" not in template.expression
