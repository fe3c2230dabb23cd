import pytest

import msiam
from memories.catalogue import find_memory
from msiam_base.text.source import Source
from pcf.inference import infer
from pcf.parser import parse_file


@pytest.mark.parametrize(
    ("text", "type_"),
    [
        ("new", "a"),
        (r"\x. x", "a -o a"),
        (r"\f x. f x", "(a -o a) -o a -o a"),
        (r"\f x. f (f x)", "!(a -o a) -o a -o a"),
        (r"\f x. x", None),
        ("CCX", "a * a * a -o a * a * a"),
        ("<<new, new>, new>", "(a * a) * a"),
        (r"\x y. if x then y else not y", "a -o a -o a"),
        ("letrec f x = f x in f new", "a"),
        (r"(\f. new) (\x. x)", "a"),
        (r"(\f. f new : !(a -o a) -o a)", "!(a -o a) -o a"),
        (r"let H = \x. succ x in H 2", "a"),
    ],
)
def test_inferred_types(text, type_):
    if type_ is None:
        # An open variable of the result is `a`, which cannot be dropped.
        with pytest.raises(msiam.Error, match="linear variable `f` is never used"):
            msiam.parse(text)
    else:
        assert msiam.parse(text).type == type_


@pytest.mark.parametrize(
    ("text", "memory"),
    [("new", "integer"), ("1", "integer"), ("coin new", "probabilistic"), ("H (coin 1)", "quantum"),
     ("succ (uniform[3] new)", "stochastic"), (r"let H = \x. x in H 2", "integer")],
)  # fmt: skip
def test_the_default_memory_is_the_first_with_every_operation(text, memory):
    assert msiam.run(msiam.parse(text)).memory == memory


ERRORS = r"""
<text>:1:9: error: linear variable `q` is used twice
1 | λq. ⟨q, q⟩
  |      -  ^ needed again here
  |      consumed here
hint: only a variable whose type has the form !A can be used more than once

<text>:1:5: error: linear variable `q` is never used
1 | let q = H new in new
  |     ^ bound here
hint: use it once, or drop a register with `discard q in ...`

<text>:1:34: error: linear variable `q` is captured by a function that is copied
1 | let q = H new in let f x = CNOT <q,x> in <f new, f new>
  |                      -           ^        -      - and again here
  |                                           `f` is used here
  |                                  captured here
  |                      this function is copied
hint: pass `q` to the function as an argument, or use the function exactly once

<text>:1:37: error: linear variable `q` is captured by the recursive function `f`
1 | let q = 1 in letrec f x = add <x,   q> in 0
  |                     -               ^ captured here
  |                     this may run many times
hint: pass `q` to `f` as an argument

<text>:1:33: error: linear variable `q` is used in one branch only
1 | let q = new in if 0 then q else 2
  |                          -      ^ but never used in this branch
  |                          consumed here
hint: use it in both branches, or drop a register with `discard q in ...`

<text>:1:1: error: unbound name `sucx`
1 | sucx 0
  | ^^^^
hint: did you mean `succ`?

<text>:1:16: error: the memory `integer` has no operation `H`
1 | memory integer H new
  |                ^
hint: the memory `quantum` has it: write `memory quantum` at the top, or pass `--memory quantum`

<text>:1:1: error: `flip` cannot take 3/2
1 | flip[3/2] new
  | ^^^^^^^^^
hint: in `flip[p]`, p is a probability, from 0 to 1

<text>:1:6: error: this has type `a`, but `a * a` is wanted
1 | CNOT new
  |      ^^^
hint: an operation takes several registers as one tuple, as in `CNOT <x, y>`
""".strip().split("\n\n")


@pytest.mark.parametrize("message", ERRORS, ids=lambda message: message.split("error: ")[1][:40])
def test_errors_word_for_word(message):
    text = message.splitlines()[1].removeprefix("1 | ")
    with pytest.raises(msiam.Error) as raised:
        msiam.run(msiam.parse(text))
    assert str(raised.value) == message


def test_nothing_is_applied_to_itself():
    with pytest.raises(msiam.Error, match="infinite type"):
        msiam.parse(r"\x. x x")


def test_a_type_that_doubles_sixty_times_is_refused():
    text = "let x0 = succ in " + "".join(f"let x{i + 1} u = <x{i}, x{i}, u> in " for i in range(60)) + "x60"
    with pytest.raises(msiam.Error, match="this type has more than 100,000 parts"):
        infer(parse_file(Source(text)).term, find_memory("integer"))
    with pytest.raises(msiam.Error, match="the type of `x13` has more than 20,000 parts"):
        msiam.parse(text)
