"""Programs that are written with `$` operations."""

from fractions import Fraction

import pytest

import msiam
from memories.interface import base_of
from memories.values.results import Constructor
from msiam_base.text.source import Source
from pcf.parser import parse_file
from pcf.printer import show_file

ENGINES = ["machine", "literal", "terms", "nets"]
NIL = "$make.nil new"


def number(text):
    return f"$number[{text}] new"


def first(term, width=2):
    """The one output of an operation that has more inputs."""
    spare = [f"spare{k}" for k in range(1, width)]
    return f"(let <x, {', '.join(spare)}> = {term} in {''.join(f'discard {name} in ' for name in spare)}x)"


def cons(head, tail):
    return first(f"$make.cons[2] <{head}, {tail}>")


def flag(test, subject, before="new"):
    return f"let <x, flag> = {test} <{subject}, {before}> in discard x in flag"


BELL = "let <a, b> = CNOT <H new, new> in"
READ = f"""
letrec digits r =
  let <rest, more, odd> = $digit <r, new, new> in
  if more then {first("$sub <if odd then $number[1] new else $number[0] new, $mul[2] (digits rest)>")}
  else discard rest in discard odd in $number[0] new in
"""
HALF = Fraction(1, 2)

PROGRAMS = [
    (first(f"$sub <{number(2)}, {number(7)}>"), {(-5,): 1}),
    (f"$div[4] ({number(6)})", {(Fraction(3, 2),): 1}),
    (f"$not ($lt[3] ({number(2)}))", {(False,): 1}),
    ("$copy <$numbers[1, 2] new, new>", {((1, 2), (1, 2)): 1}),
    (f"$drop ({number(3)})", {(0,): 1}),
    (first(f"$eq <$numbers[4] new, {cons(number(4), NIL)}>"), {(True,): 1}),
    (first(f"$ne <$numbers[4] new, {NIL}>"), {(True,): 1}),
    (f"$make.Some[1] ({first('$make.pair[2] <$make.unit new, 5>')})", {(Constructor("Some", [((), 5)]),): 1}),
    ("$open.cons[2] <$numbers[1, 2, 3] new, new>", {(1, (2, 3)): 1}),
    (f"$open.Some[1] ($make.Some[1] ({number(3)}))", {(3,): 1}),
    (flag("$is.cons[1]", "$numbers[1, 2] new"), {(True,): 1}),
    (flag("$is.cons[1, 1]", "$numbers[1, 2] new"), {(False,): 1}),
    (flag("$is.nil[1, 1, 1]", "$numbers[1, 2] new"), {(False,): 1}),
    (flag("$is.number[2, 1, 0]", "$numbers[1, 2] new"), {(True,): 1}),
    (flag("$is.number[1]", "$make.true new"), {(False,): 1}),
    (flag("$is.true", "$make.true new", before="$make.false new"), {(False,): 1}),
    (first(f"$nth <{number(2)}, $numbers[5, 6, 7] new>"), {(7,): 1}),
    (f"<$count ({number(3)}), $weights ($numbers[0, 2] new), $tick ({number(0)})>", {(3, (0, 2), 0): 1}),
    (f"if $flip ({number('1/3')}) then 1 else 2", {(1,): Fraction(1, 3), (2,): Fraction(2, 3)}),
    (first(f"$indices <$numbers[2, 0] new, {number(3)}>"), {((2, 0),): 1}),
    (first(f"$require <{cons('5', NIL)}, $make.true new>"), {((5,),): 1}),
    (f"succ ($init ({number(41)}))", {(42,): 1}),
    (first(f"$with.flip[1, 1] <new, {number('1/4')}>"), {(1,): Fraction(1, 4), (0,): Fraction(3, 4)}),
    (first(f"$with.Rx[1, 1] <new, {number('pi')}>"), {(1,): 1}),
    (f"{BELL} {cons('a', cons('b', NIL))}", {((0, 0),): HALF, ((1, 1),): HALF}),
    (f"{BELL} discard {cons('a', NIL)} in H b", {(0,): HALF, (1,): HALF}),
    (f"{READ} digits 1234", {(1234,): 1}),
    (f"{READ} let <a, b> = copy <uniform[3] new, new> in <digits a, b>", {(n, n): Fraction(1, 3) for n in range(3)}),
]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("text", "expected"), PROGRAMS)
def test_an_operation_does_what_its_table_says(text, expected, engine):
    result = msiam.run(msiam.parse(text), engine=engine)
    found = {tuple(outcome.value): outcome for outcome in result.outcomes}
    assert {value: outcome.lower for value, outcome in found.items()} == pytest.approx(expected)
    # Python takes True for 1.
    assert {tuple(type(leaf) is bool for leaf in value) for value in found} == {
        tuple(type(leaf) is bool for leaf in value) for value in expected
    }


FAULTS = [
    (f"$div[0] ({number(1)})", "$div[0]", "division by zero"),
    (f"$flip ({number('3/2')})", "$flip", "`flip` cannot take 3/2"),
    (f"$count ({number('1/2')})", "$count", "`uniform` cannot take 1/2"),
    (f"$count ({number(0)})", "$count", "`uniform` cannot take 0"),
    ("$weights ($numbers[1, -2] new)", "$weights", "`categorical` cannot take the weight -2"),
    ("$weights ($numbers[0, 0] new)", "$weights", "`categorical` cannot take [0, 0]"),
    (f"$nth <{number(2)}, $numbers[5, 6] new>", "$nth", "a list of 2 items has no item 2"),
    (f"$nth <{number(-1)}, $numbers[5, 6] new>", "$nth", "a list of 2 items has no item -1"),
    (f"$indices <$numbers[0, 3] new, {number(3)}>", "$indices", "a list of 3 items has no item 3"),
    (f"$indices <$numbers[1/2] new, {number(3)}>", "$indices", "a list of 3 items has no item 1/2"),
    (f"$indices <$numbers[1, 0, 1] new, {number(3)}>", "$indices", "the index 1 is given twice"),
    ("$require <$numbers[1, 2] new, $make.false new>", "$require", "this pattern does not match [1, 2]"),
    (f"$tick ({number(-1)})", "$tick", "`tick` cannot take -1"),
    (f"$init ({number(-1)})", "$init", "`init` cannot take -1"),
    (f"H ($init ({number(2)}))", "$init", "`init` cannot take 2"),
    (f"$with.flip[1, 1] <new, {number(2)}>", "$with.flip[1, 1]", "`flip` cannot take 2"),
    ("$copy <H new, new>", "$copy", "`$copy` takes a value, which owns no register in place 1, not a register"),
    (f"$copy <{cons('new', NIL)}, new>", "$copy", "not [new]"),
    (f"$copy <{number(1)}, {number(2)}>", "$copy", "`$copy` takes `new` in place 2, not 2"),
    ("$add[1] ($make.true new)", "$add[1]", "`$add` takes a number, not true"),
    (f"H ({number(1)})", "H", "`H` takes a register, not 1"),
    (f"$open.cons[2] <{NIL}, new>", "$open.cons[2]", "takes what `$make.cons[2]` makes in place 1, not []"),
    (f"$make.cons[2] <new, {number(1)}>", "$make.cons[2]", "takes a list in place 2, not 1"),
    (f"$make.Some[1] ($flip ({number('1/2')}))", "$make.Some[1]", "not flip (1/2)"),
]

MISSPELT = [
    ("$ad", "$ad", "there is no operation `$ad`\n"),
    ("$neg[1]", "$neg[1]", "there is no operation `$neg` with 1 parameter"),
    ("$add.Two", "$add.Two", "write `$add` or `$add[c]`"),
    ("$open.Leaf[0]", "$open.Leaf[0]", "expected a whole number from 1 to 100,000, not 0"),
    ("$make.Wide[1e9]", "$make.Wide[1e9]", "expected a whole number from 0 to 100,000"),
    ("$make.cons[3]", "$make.cons[3]", "`cons` has 2 fields, not 3"),
    ("$with.Rx[2, 1]", "$with.Rx[2, 1]", "`Rx` takes 1 parameter and 1 register, not 2 and 1"),
    ("memory integer $with.Rx[1, 1]", "$with.Rx[1, 1]", "the memory `integer` has no operation `Rx`"),
]


@pytest.mark.parametrize("engine", ["machine", "terms"])
@pytest.mark.parametrize(("text", "place", "message"), FAULTS + MISSPELT)
def test_a_fault_has_its_place_and_its_cause(text, place, message, engine):
    with pytest.raises(msiam.Error) as caught:
        msiam.run(msiam.parse(text), engine=engine)
    assert message in str(caught.value)
    assert f":1:{text.index(place) + 1}: error" in str(caught.value)


def test_computed_parameters_must_give_the_arity_that_was_written():
    parameters = ", ".join(map(number, [2, "pi", 0, "pi", 0]))
    with pytest.raises(msiam.Error, match=r"`MCU\[2, pi, 0, pi, 0\]` takes 3 registers, and is given 2"):
        msiam.run(msiam.parse(f"$with.MCU[5, 2] <new, new, {parameters}>"))


@pytest.mark.parametrize(("text", "_"), PROGRAMS)
def test_what_is_printed_reads_back(text, _):
    printed = show_file(parse_file(Source(text)))
    again = parse_file(Source(printed))
    assert again.values
    assert show_file(again) == printed


@pytest.mark.parametrize(
    ("text", "name"), [(number(1), "integer"), ("$with.Rx[1, 1]", "quantum"), ("$with.uniform[1, 1]", "stochastic")]
)
def test_the_memory_is_chosen_by_the_operations_of_the_base(text, name):
    memory = msiam.parse(text).typed().memory
    assert memory.name == base_of(memory).name == name
    assert base_of(memory) is not memory


def test_a_core_program_gets_no_values():
    typed = msiam.parse("succ 1").typed()
    assert not typed.file.values
    assert base_of(typed.memory) is typed.memory
