"""Parsing and printing whole files."""

import re

import pytest
from hypothesis import given, settings

from calculi import isos
from msiam_base.errors import Error
from tests.calculi.isos import reference
from tests.calculi.isos.generators import classical_isos, quantum_isos, randoms
from tests.calculi.isos.preludes import QUANTUM, TOTAL

CORPUS = [
    TOTAL + "main : Z * Nat * List(Bool) = let (z, n) = aux (inr inr 0, 2) in (z, skip n, inv mapnot [tt, ff])",
    "mode partial\n" + TOTAL + "main : Nat * Nat = (inv skip (2 : Nat), S 1)",
    QUANTUM + "main : Bool * Bool = let (a, b) = gate (had ff - tt, tt) in #(exp(i) / 2) * inv cnot (b, t8 a)",
]
TOKEN = re.compile(r"--.*|<->|::|[\w']+|\S")


def declarations(program):
    return program.mode, program.types, [(w.name, w.source, w.target, w.fix, w.clauses) for w in program.isos.values()]


@given(randoms)
def test_printing_then_parsing_gives_the_same_classical_program(rng):
    program = isos.parse(reference.file_text("partial", classical_isos(rng, partial=True)))
    assert declarations(isos.parse(str(program))) == declarations(program)


@settings(max_examples=30)
@given(randoms)
def test_printing_then_parsing_gives_the_same_quantum_program(rng):
    program = isos.parse(reference.file_text("quantum", quantum_isos(rng)))
    again = isos.parse(str(program))
    assert str(again) == str(program)
    assert again.matrix("w") == pytest.approx(program.matrix("w"), abs=1e-14)


def test_mutated_files_give_an_answer_or_an_error():
    seen = set()

    @settings(max_examples=400)
    @given(randoms)
    def check(rng):
        tokens = [token for token in TOKEN.findall(rng.choice(CORPUS)) if not token.startswith("--")]
        for _ in range(rng.randint(1, 2)):
            k = rng.randrange(len(tokens))
            similar = [token for token in tokens if token.isalnum() == tokens[k].isalnum()]
            tokens[k : k + 1] = rng.choice([[], [rng.choice(similar)], [rng.choice(tokens), tokens[k]]])
        try:
            program = isos.parse(" ".join(tokens))
        except isos.IsoError as error:
            assert str(error).startswith("<text>:1:")
            seen.add(error.kind)
            return
        seen.add("accepted")
        again = isos.parse(str(program))
        assert str(again.run(max_steps=500)) == str(program.run(max_steps=500))

    check()
    assert seen >= {"accepted", "syntax", "scope", "type", "linearity"}


@pytest.mark.parametrize(
    ("type_", "term", "printed"),
    [
        ("1 + 1", "inr ()", "tt"),
        ("mu Y .1+Y", "fold inr fold inl ()", "1"),
        ("mu Y. 1 + Nat * Y", "2 :: 0 :: []", "[2, 0]"),
        ("List(List(1))", "[[], [()]]", "[[], [()]]"),
        ("(Bool * 1) * 1 * Nat", "((ff, ()), ((), 007))", "((ff, ()), (), 7)"),
        ("1 + 1 + 1", "inr inl ()", "inr ff"),
        ("1 + Nat", "ff", "inl ()"),
        ("mu X. 1 + List(X)", "fold inr [0]", "fold inr [fold inl ()]"),
        ("μ X.1 ⊕ Bool ⊗ X", "fold inr ⟨tt, []⟩", "[tt]"),
        ("(𝟙 ⊕ 𝟙) × 𝟙", "⟨inr (), ()⟩", "(tt, ())"),
    ],
)
def test_values_print_by_their_type(type_, term, printed):
    assert isos.parse(f"main : {type_} = {term}").run().text == printed


def test_a_pasted_root_takes_one_factor():
    state = isos.parse("mode quantum main : Bool = #(√9·2) · ff \u2212 #(1/√(2 + 2)) * tt").run()
    assert state.amplitudes == {"ff": 6, "tt": -0.5}


def test_an_alias_runs_as_what_it_names():
    program = isos.parse(TOTAL + "iso pred : Z <-> Z = inv succ  iso next : Z <-> Z = inv pred")
    assert program.run("(pred inl (), next inl ())").text == "(inr inr 0, inr inl 0)"


def test_a_let_inside_a_value_is_still_a_step():
    run = isos.parse(TOTAL + "main : (1 + Bool) * 1 = (inr (let x = not tt in x), (let u = () in u))").run()
    assert (run.text, run.steps) == ("(inr ff, ())", 3)


def test_nesting_deeper_than_the_stack():
    depth = 5000
    program = isos.parse(f"main : {'1 + (' * depth}Nat{')' * depth} = {'inr (' * depth}3{')' * depth}")
    assert isos.parse(str(program)).run().text == "inr " * depth + "3"


def test_a_term_must_be_given_if_there_is_no_main():
    with pytest.raises(Error, match=r"^error: <text> has no `main`$"):
        isos.parse(TOTAL).run()
