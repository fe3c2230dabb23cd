import json
import sys
from fractions import Fraction

import numpy as np
import pytest

import msiam

ENGINES = ["machine", "literal", "terms", "nets"]

# Each program has one outcome, which was worked out by hand.
PROGRAMS = {
    "letrec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 6": (8,),
    "(7 // 2, -7 // 2, -7 % 3, 7 / 2, 2 ^ -2, -2 ^ 2, 2 - 3 - 4)": (3, -4, 2, Fraction(7, 2), Fraction(1, 4), -4, -5),
    "(false && 1 / 0 > 0, true || 1 / 0 > 0)": (False, True),
    "((1 + 1, [true]) == (2, [true]), [(0, ())] != [(0.0, ())])": (True, False),
    r"let adder n = \m. n + m in let (f, g) = (adder 1, adder 10) in (f 0, g 0, f (g 0))": (1, 10, 11),
    r"let k = 2 * 3 in let f = if k > 5 then \x. x * k else \x. x in f (f 1)": (36,),
    r"let compose f g x = f (g x) in let k = 1 + 1 in compose (compose (max k) abs) (\x. x - 9) 1": (8,),
    r"let twice f x = f (f x) in twice twice twice (\n. n + 1) 0": (16,),
    r"let swap (x, y) = (y, x) in let (n, f) = swap (not, 1 + 1) in (swap (swap (n, ())), f true)": (2, (), False),
    "let n = 1 + 1 in let f x = x + n in let n = 100 + 0 in let g x = f x + n in g 0": (102,),
    "let k = 5 + 0 in letrec f n = if n == 0 then 0 else g (n - 1) + 1 and g n = k * f n in f 3": (31,),
    "let outer n = letrec up i = if i == n then [] else i :: up (i + 1) in up 0 in (outer 2, outer 0)": ((0, 1), ()),
    "letrec f n = let g u = if n == 0 then u else f (n - 1) in g 7 + n in f 2": (10,),
    "match [(1 + 0, (true, 2 + 0))] with [(0, _)] -> 0 | [(n, p)] -> n + snd p | _ -> -1": (3,),
    "let xs = [1 + 0, 2] in match xs with [] -> [] | x :: _ -> x :: xs": ((1, 1, 2),),
    "let [x, y] = [1 + 0, 2] in let z :: _ = [y] in x - z": (-1,),
    # Variables with the names that the elaborator and the memory use.
    "let t = 1 + 0 in let add f = t + f in let environment = add 1 in let never = add environment in (t, never)": (
        1,
        3,
    ),
    # Registers in lists, closures and constructors, beside values.
    r"let q = succ new in let f = \(). (q, 1 + 1) in (if flip 1 then f else \(). f ()) ()": (1, 2),
    "type t = One a | Two t t in match Two (One 1) (One 2) with Two (One x) y -> discard y in [x] "
    "| t -> discard t in []": ((1,),),
    "type t = Leaf | Node t num in let f (Node Leaf n) [m] = n + m in let Leaf :: _ = [Leaf] in f (Node Leaf 1) [2]": (
        3,
    ),
    "map uniform [1, 1]": ((0, 0),),
    "(read (succ (init (2 * 3))) - 1, test (init 0), map succ [1, 2])": (6, True, (2, 3)),
    "let turn k = Rx[pi / k] in map test [turn 1 new, turn 2 (turn 2 new), turn (1 / 2) new]": ((True, True, False),),
}


def certain(program, **keywords):
    likeliest = msiam.run(program, **keywords).top(1)[0]
    assert likeliest.lower == pytest.approx(1)
    return likeliest.value


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("text", PROGRAMS)
def test_programs_on_every_engine(text, engine):
    assert certain(msiam.parse(text), engine=engine) == PROGRAMS[text]


@pytest.mark.parametrize("text", PROGRAMS)
def test_the_core_that_is_printed_runs(text, msiam_cli):
    printed = msiam_cli("convert", "-e", text, "--to", "core").stdout
    core = msiam.parse(printed)
    assert core.typed().file.type is None
    assert certain(core) == PROGRAMS[text]


def test_a_core_program_is_printed_as_it_is(msiam_cli, examples):
    as_core = msiam_cli("convert", examples / "teleport.pcf", "--to", "core")
    assert as_core.stdout == msiam_cli("convert", examples / "teleport.pcf", "--to", "pcf").stdout
    assert "$" not in as_core.stdout


def test_a_text_with_operations_on_values_has_the_errors_of_the_core():
    with pytest.raises(msiam.Error, match="1:12: error: expected a term"):
        msiam.parse("$neg (new, )")
    with pytest.raises(msiam.Error, match="linear variable `n` is used twice"):
        msiam.parse("let n = $number[1] new in <n, n>")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("let f n = 6 / n in f (2 - 2)", "6 / n", "division by zero"),
        ("let p = 3 / 2 in flip[p] new", "flip[p]", "3/2"),
        ("let [x, y] = [1 + 1] in x + y", "[x, y]", r"does not match \[2\]"),
        ("tick 0 - 1 in true", "tick 0 - 1", "-1"),
    ],
)
def test_a_fault_has_its_place_and_its_value(text, place, message, engine):
    program = msiam.parse(text)
    with pytest.raises(msiam.Error, match=message) as raised:
        msiam.run(program, engine=engine)
    assert raised.value.span.text == place


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "text",
    [
        "input n = 0 in test (if n > 0 then Rx[pi / n] new else X new)",
        "input p = 2 in test (if p <= 1 then flip[p] new else 1)",
        "if false then 1 / 0 > 0 else true",
        "test (Rx[if 0 == 0 then pi else pi / 0] new)",
    ],
)
def test_there_is_no_fault_where_the_run_does_not_go(text, engine):
    assert certain(msiam.parse(text), engine=engine) == (True,)


def test_a_constant_parameter_is_the_one_that_the_core_reads():
    [core] = msiam.run(msiam.parse("Ry[pi*pi*1e9] new")).top(1)
    [surface] = msiam.run(msiam.parse("let k = 9 in Ry[pi ^ 2 * 10 ^ k] new")).top(1)
    assert surface == core


def test_a_long_list_is_built_mapped_and_folded():
    assert sys.getrecursionlimit() <= 3000
    text = r"fold (\total x. total + x) 0 (map (\x. 2 * x) (range 0 100000))"
    assert certain(msiam.parse(text)) == (100_000 * 99_999,)


DEEP = 1100


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("let x = 0 + 0 in " + "let x = x + 1 in " * DEEP + "x", DEEP),
        ("0" + " + 1" * DEEP, DEEP),
        ("length (" + "() :: " * DEEP + "[])", DEEP),
        ("length " + "[" * DEEP + "()" + "]" * DEEP, 1),
        ("match 0 + 1000 with " + "".join(f"{n} -> {n} | " for n in range(DEEP)) + "_ -> -1", 1000),
        ("(let f = " + r"\_. " * DEEP + "2 + 2 in f" + " ()" * DEEP + ")", 4),
        ("let f x = x + 1 in " + "let f x = f x in " * DEEP + "f 1", 2),
        ("let p = (" + "(), " * DEEP + "()) in if [p] == [p] then 1 + 0 else 0", 1),
    ],
    ids=lambda item: str(item)[:24],
)
def test_a_program_may_be_deeper_than_the_stack(text, value):
    assert certain(msiam.parse(text)) == (value,)


def chain(first, step, last, length):
    return first + "".join(step.format(i=i, j=i + 1) for i in range(length)) + last.format(length)


PAIRS = " | ".join(f"({', '.join('true' if j % 30 == i else '_' for j in range(60))}) -> 1" for i in range(30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            chain("let f0 x = 0 + 0 in ", "let f{j} x = f{i} (x, true) + f{i} (true, x) in ", "f{} true", 40),
            "takes over 100,000 steps",
        ),
        (chain("let f0 x = (x, x) in ", "let f{j} x = f{i} (f{i} x) in ", "f{} true", 40), "more than 20,000 parts"),
        (chain("let x0 = true in ", "let x{j} = (x{i}, x{i}) in ", "x{}", 99), "more than 100,000 parts"),
        (
            chain("let f0 x = x in ", "let c{i} = 1 + 1 in let f{j} x = f{i} x + c{i} in ", "f{} 1", 700),
            "more than 200,000 captured variables",
        ),
        (
            chain("", "let c{i} = 1 + 1 in ", "", 720) + chain("", "observe c{i} > 0 in ", "true", 720),
            "more than 250,000 variables in all pass through",
        ),
        (rf"\t. match t with {PAIRS} | _ -> 2", "more than 300,000 steps"),
        ("match [()] with [" + "_, " * 600 + "_] -> 1 | _ -> 2", "more than 500 levels deep"),
    ],
    ids=lambda item: item[:24],
)
def test_limits(text, message):
    with pytest.raises(msiam.Error, match=message):
        msiam.parse(text).typed()


def test_repeated_squaring_makes_code_that_is_linear_in_the_program():
    def squared(times):
        first = "let compose f g x = f (g x) in let g0 x = x + 1 in "
        return msiam.parse(chain(first, "let g{j} = compose g{i} g{i} in ", "g{} 0", times))

    assert certain(squared(10)) == (2**10,)
    assert len(squared(60).typed().file.functions) < 5 * 60


@pytest.mark.parametrize(
    ("default", "given", "value"),
    [
        ("5", "7", 7),
        ("5", "-1/2", Fraction(-1, 2)),
        ("5", 10**30, 10**30),
        ("5", 0.1, Fraction(1, 10)),
        ("5", Fraction(-2, 3), Fraction(-2, 3)),
        ("5", np.int64(4), 4),
        ("true", False, False),
        ("true", np.bool_(False), False),
        ("[1]", np.array([0.5, -2]), (Fraction(1, 2), -2)),
        ("[(1, true)]", [(2, False), (3, True)], ((2, False), (3, True))),
        ("[[1]]", "[[], [2, 3]]", ((), (2, 3))),
    ],
)
def test_an_input_replaces_its_default(default, given, value):
    assert certain(msiam.parse(f"input x = {default} in x", inputs={"x": given})) == (value,)


def test_a_result_may_be_given_back_as_an_input():
    text = "type t = Leaf | Node t (list num) in input t = Leaf in Node t [-1, pi]"
    (once,) = certain(msiam.parse(text))
    (twice,) = certain(msiam.parse(text), inputs={"t": once})
    assert twice.fields[0] == once


def test_set_on_the_command_line(msiam_cli):
    answer = msiam_cli("run", "-e", "input n = 1 in input m = n + 1 in n * m", "--set", "n=6", "--json")
    assert json.loads(answer.stdout)["outcomes"][0]["value"] == [42]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"sise": 1}, "has no input `sise`\nhint: did you mean `size`?"),
        ({"q": 1}, "its inputs are `size`"),
        ({"size": True}, "<input size>:1:1: error: this has type `bool`, but `num` is wanted"),
        ({"size": "1 +"}, "<input size>:1:4: error: expected a term"),
        ({"size": "secret"}, "cannot name the program's `secret`"),
        ({"size": "1) in 2 + (3"}, "<input size>:1:2"),
        ({"size": float("nan")}, "cannot hold this float"),
        ({"size": [{1}]}, "cannot hold this set"),
    ],
)
def test_a_wrong_input(inputs, message):
    with pytest.raises(msiam.Error) as raised:
        msiam.run(msiam.parse("let secret = 1 + 1 in input size = secret in size + 1"), inputs=inputs)
    assert message in str(raised.value)


def test_a_core_program_has_no_input():
    with pytest.raises(msiam.Error, match="has no input `n`"):
        msiam.run(msiam.parse("succ new"), inputs={"n": 1})
