import shutil
import subprocess

import pytest
from attrs import evolve
from hypothesis import given, settings

from calculi import isos
from calculi.isos.proofs import Address, Derivation, Proof
from calculi.isos.types import NAT, ONE, Atom, Times
from tests.calculi.isos import reference
from tests.calculi.isos.generators import classical_isos, randoms, some_value
from tests.calculi.isos.preludes import TOTAL

A, B, C = map(Address, range(3))


def random_proof(rng):
    all_isos = classical_isos(rng)
    return all_isos[-1], isos.parse(reference.file_text("total", all_isos), structural=False).proof("w")


def test_validity_is_structural_recursion_and_a_proof_runs_as_its_iso():
    seen = set()

    @settings(max_examples=200)
    @given(randoms)
    def check(rng):
        iso, proof = random_proof(rng)
        assert proof.fault is None
        assert proof.valid == reference.is_structural(iso)
        seen.add((proof.valid, bool(proof.threads)))
        if proof.valid:
            value = some_value(rng, iso.source, 3)
            assert reference.run_proof(proof.derivation, value) == reference.run(("app", iso, value), 10_000)[0]

    check()
    assert seen == {(True, True), (True, False), (False, True)}


def corruptions(node):
    stranger = Atom("Stranger")
    yield evolve(node, goal=stranger)
    yield evolve(node, context={**node.context, Address(999): ONE})
    yield evolve(node, premises=(*node.premises, node))
    # Some nodes could be read in two ways: 1 + 1 by either injection, and a back-edge as an axiom.
    twins = {"+R1": "+R2", "+R2": "+R1", "back": "id"}
    for rule in ["id", "cut", "1R", "1L", "*R", "*L", "+R1", "+R2", "+L", "muR", "muL", "back"]:
        if rule not in (node.rule, twins.get(node.rule)):
            yield evolve(node, rule=rule)
    for address in node.context:
        yield evolve(node, context={**node.context, address: stranger})
        yield evolve(node, context={other: type_ for other, type_ in node.context.items() if other != address})
    if node.premises:
        yield evolve(node, premises=node.premises[1:])
    if node.address:
        yield evolve(node, address=node.address.child("l"))
    if node.target:
        yield evolve(node, target="elsewhere")
        yield evolve(node, label=node.target)


def replaced(node, old, new):
    return new if node is old else evolve(node, premises=tuple(replaced(each, old, new) for each in node.premises))


@settings(max_examples=60)
@given(randoms)
def test_check_1_refuses_a_corrupted_proof(rng):
    derivation = random_proof(rng)[1].derivation
    node = rng.choice(list(derivation.nodes()))
    for corrupted in corruptions(node):
        proof = Proof(replaced(derivation, node, corrupted), "w")
        assert proof.fault and not proof.valid


def axiom(address):
    return Derivation("id", {address: NAT}, NAT)


def cut(first, second, **more):
    return Derivation("cut", first.context, second.goal, (first, second), *second.context, **more)


def back(address, label):
    return Derivation("back", {address: NAT}, NAT, target=label)


@pytest.mark.parametrize(
    ("derivation", "fault"),
    [
        (cut(axiom(A), cut(axiom(B), axiom(A))), "the root of the cut on a is not fresh"),
        (
            cut(axiom(A), cut(axiom(B), back(C, "f"), label="g"), label="f"),
            "the back-edge to f does not point to its nearest labelled ancestor",
        ),
        (cut(axiom(A), back(B, "f")), "the back-edge to f does not point to its nearest labelled ancestor"),
        (
            Derivation("*R", {A: NAT}, Times(ONE, NAT), (Derivation("1R", {}, ONE), back(A, "f")), label="f"),
            "the back-edge to f joins sequents of different types",
        ),
        (Derivation("*R", {A: NAT}, Times(NAT, NAT), (axiom(A), axiom(A))), "a node is no instance of its rule, *R"),
        (
            Derivation("*R", {A: NAT, A.child("i"): NAT}, Times(NAT, NAT), (axiom(A), axiom(A.child("i")))),
            "one address of the conclusion lies within another",
        ),
    ],
)
def test_side_conditions(derivation, fault):
    assert Proof(derivation, "w").verdict()[1:] == [
        f"check 1 (local): failed, as {fault}",
        "check 2 (validity): not tried",
    ]


def test_a_back_edge_must_be_the_second_premise_of_a_cut():
    proof = Proof(cut(back(A, "f"), axiom(B), label="f"), "w")
    assert (proof.fault, proof.valid) == (None, False)


def test_each_use_of_a_recursive_iso_has_its_own_label():
    program = isos.parse(
        TOTAL + "iso w : List(List(Bool)) <-> List(List(Bool)) = fix f."
        "{ [] <-> [] | h :: t <-> let g = mapnot h in let k = inv mapnot g in let u = f t in k :: u }"
    )
    assert program.proof("w").threads == tuple((label, "", ("irr",)) for label in ("f", "f.2", "f.3"))


def test_a_proof_deeper_than_the_stack_is_checked_and_printed():
    lets = "".join(f"let x{k + 1} = not x{k} in " for k in range(600))
    proof = isos.parse(TOTAL + f"iso w : Bool <-> Bool = {{ x0 <-> {lets} x600 }}").proof("w")
    assert proof.valid
    assert max(map(len, str(proof).splitlines())) < 150
    assert proof.latex().count("InfC") == 600 * 10 + 1


def has_bussproofs():
    return shutil.which("pdflatex") and not subprocess.run(["kpsewhich", "bussproofs.sty"], check=False).returncode


def test_latex_compiles_and_fits_the_page(tmp_path):
    if not has_bussproofs():
        pytest.skip("needs pdflatex and the bussproofs package")
    program = isos.parse(
        TOTAL + "type my_T' iso a_b' : my_T' * Z * Nat <-> my_T' * Z * Nat = fix f_1."
        "{ (t, x) <-> let y = aux x in let z = inv aux y in (t, z) }"
    )
    (tmp_path / "proof.tex").write_text(program.proof("a_b'").latex())
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "proof.tex"], cwd=tmp_path, check=True)
    assert "Overfull" not in (tmp_path / "proof.log").read_text(errors="replace")


def test_validity_is_wider_than_structural_recursion():
    text = """iso w : Bool * List(Bool) <-> Bool * List(Bool) = fix f.
      { (b, []) <-> (b, []) | (b, fold inr rest) <-> let done = f rest in (b, fold inr done) }"""
    with pytest.raises(isos.IsoError, match="non-structural"):
        isos.parse(text)
    assert isos.parse(text, structural=False).proof("w").threads == (("f", "", ("rir",)),)
