"""Evaluation and inversion in the classical modes."""

import pytest
from hypothesis import given, settings

from calculi import isos
from msiam_base.errors import Error
from tests.calculi.isos import reference
from tests.calculi.isos.generators import classical_isos, randoms, some_value
from tests.calculi.isos.preludes import TOTAL


def outcome(program, term, fuel=None):
    run = program.run(reference.text(term), max_steps=fuel)
    return run.stopped or reference.as_tuples(run.value), run.steps


def test_runs_and_their_steps_agree_with_rewriting():
    seen = set()

    @settings(max_examples=150)
    @given(randoms)
    def check(rng):
        *_, iso = all_isos = classical_isos(rng, partial=True)
        program = isos.parse(reference.file_text("partial", all_isos))
        for callee in (iso, reference.inverse(iso)) * 2:
            term, fuel = ("app", callee, some_value(rng, callee.source)), rng.choice([60, 60, rng.randrange(8)])
            expected = reference.run(term, fuel)
            assert outcome(program, term, fuel) == expected
            seen.add(expected[0] if isinstance(expected[0], str) else "value")

    check()
    assert seen == {"value", "stuck", "out-of-fuel"}


@given(randoms)
def test_the_inverse_undoes_a_run_and_so_does_its_source(rng):
    *_, iso = all_isos = classical_isos(rng, partial=True)
    program = isos.parse(reference.file_text("partial", all_isos))
    printed = isos.parse(program.inverse_source("w"))
    for value in (some_value(rng, iso.source) for _ in range(3)):
        result, steps = reference.run(("app", iso, value), 60)
        if not isinstance(result, str):
            assert outcome(program, ("app", iso._replace(name="inv w"), result)) == (value, steps)
            assert outcome(printed, ("app", iso._replace(name="w_inv"), result)) == (value, steps)


def test_total_mode_accepts_just_the_structural_isos_and_they_end():
    seen = set()

    @settings(max_examples=200)
    @given(randoms)
    def check(rng):
        *_, iso = all_isos = classical_isos(rng)
        verdicts = reference.is_structural(iso), reference.is_structural(reference.inverse(iso))
        seen.add(verdicts)
        try:
            program = isos.parse(reference.file_text("total", all_isos))
            assert verdicts[0]
            term = "app", iso, some_value(rng, iso.source, 3)
            assert outcome(program, term) == reference.run(term, 10_000)
            program.iso("inv w")
            assert verdicts[1]
        except isos.IsoError as error:
            assert error.kind == "non-structural"
            assert not verdicts["`inv w`" in error.message]
            return
        # Both ways are total, so this is a bijection.
        value = some_value(rng, iso.target, 3)
        assert reference.as_tuples(program.run(f"w inv w {reference.text(value)}").value) == value

    check()
    assert seen >= {(True, True), (True, False), (False, False)}


def test_a_nested_inverse_is_checked_too():
    program = isos.parse(TOTAL + "iso outer : Nat <-> Nat = { x <-> let y = skip x in y }")
    for _ in range(2):
        with pytest.raises(isos.IsoError, match="non-structural: `inv skip` may not terminate"):
            program.inverse_source("outer")


def test_the_printed_inverse_takes_names_that_are_free():
    program = isos.parse(
        """iso not : Bool <-> Bool = { ff <-> tt | tt <-> ff }
        iso w_inv : Bool <-> Bool = { x <-> x }
        iso w : Bool * Bool <-> Bool * Bool = fix not_inv.
          { (a, b) <-> let c = not a in let d = inv w_inv b in (d, c) }"""
    )
    printed = isos.parse(program.inverse_source("w"))
    assert list(printed.isos) == ["w_inv", "not_inv2", "w_inv2"]
    assert printed.run("w_inv2 (ff, ff)").text == "(tt, ff)"


def test_a_long_list_needs_no_stack():
    items = ["tt", "ff", "ff"] * 2000
    run = isos.parse(TOTAL).run(f"mapnot [{', '.join(items)}]")
    assert (run.text, run.steps) == (f"[{', '.join(['ff', 'tt', 'tt'] * 2000)}]", 5 * len(items) + 2)


def test_a_huge_numeral_is_not_spelled_out():
    assert isos.parse(TOTAL).run(f"dec ({10**50}, {10**60})").text == f"inl ({10**50 - 1}, {10**60 + 1})"


def test_a_negative_limit_is_refused():
    with pytest.raises(Error, match=r"^error: the limit on steps cannot be negative$"):
        isos.parse(TOTAL).run("not tt", max_steps=-1)
