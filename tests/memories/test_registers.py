from itertools import product

import pytest
from gmpy2 import mpq

import msiam
from memories.integer import IntegerMemory
from msiam_base.distributions import RunningSum, float_above, float_below


@pytest.mark.parametrize(
    ("text", "value"),
    [("pred 0", (0,)), ("copy <3, 9>", (3, 3)), ("add <3, 9>", (3, 12)), ("sub <3, 9>", (3, 6)), ("sub <9, 3>", (9, 0)),
     ("mul <3, 9>", (3, 27)), ("max <9, 3>", (9, 9)), ("if 0 then 1 else 2", (1,)), (f"succ {10**40}", (10**40 + 1,)),
     ("if not new then 1 else new", (1,)), ("not (flip[1] (coin new))", (0,))],
)  # fmt: skip
def test_operations(text, value):
    assert [(it.value, it.exact) for it in msiam.run(msiam.parse(text)).outcomes] == [(value, "1")]


def test_each_template_is_its_function():
    memory = IntegerMemory()
    operations = [*map(memory.operation, memory.operations), memory.numeral(7)]
    functions = [(memory.function(it), it.arity) for it in operations] + [(memory.observe, 1), (memory.store().link, 0)]
    inlined = [(function, arity) for function, arity in functions if hasattr(function, "inline_template")]
    assert len(inlined) == 8
    for function, arity in inlined:
        expression, constants, *_ = function.inline_template
        for arguments in product(range(4), repeat=arity):
            assert eval(expression.format(*arguments, *constants)) == function(*arguments)


def test_a_register_squared_without_end_is_refused_at_its_place():
    text = "letrec f x = let <x, y> = mul (copy <x, new>) in discard x in f y in f 3"
    with pytest.raises(msiam.Error, match="1:27: error: `mul` would make a number of more than 16,777,216 bits"):
        msiam.run(msiam.parse(text))


def test_an_irrational_bias_is_never_called_exact():
    result = msiam.run(msiam.parse("flip[pi/4] new"))
    assert [it.exact for it in result.outcomes] == [None, None]
    assert result.outcomes[1].lower < 0.7853981633974483 < result.outcomes[1].upper


def test_floats_enclose_a_rational():
    for p in (mpq(1, 3), mpq(1, 10), mpq(1, 10**400)):
        assert mpq(float_below(p)) < p < mpq(float_above(p))


def test_a_running_sum_keeps_small_terms():
    total = RunningSum()
    for p in [0.5] + [2.0**-60] * 1024:
        total.add(p)
    assert total.value == 0.5 + 2.0**-50
