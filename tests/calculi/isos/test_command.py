import json

import pytest

# What each example's `main` gives, worked out from its text.
EXAMPLES = {
    "mapnot": "[ff, tt, tt]\n-- 17 steps\n",
    "skip": "(0, 2, 3)\n-- 21 steps\n",
    "cantor": "(4, 1, 2)\n-- 67 steps\n",
    "mirror": "fold inr (fold inl (), fold inr (fold inl (), fold inl ()))\n-- 14 steps\n",
    "entangle": "(ff, ff): 0.7071\n(tt, tt): 0.7071\n",
    "switch": "(tt, tt): -1.0000\n",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(msiam_cli, examples, name):
    result = msiam_cli("iso", examples / f"{name}.iso")
    assert (result.exit_code, result.stdout, result.stderr) == (0, EXAMPLES[name], "")


@pytest.mark.parametrize(
    ("limit", "answer"),
    [
        ("17", {"value": "[ff, tt, tt]", "steps": 17}),
        ("16", {"value": None, "stopped": "out-of-fuel", "steps": 16}),
        ("0", {"value": None, "stopped": "out-of-fuel", "steps": 0}),
    ],
)
def test_max_steps(msiam_cli, examples, limit, answer):
    assert json.loads(msiam_cli("iso", examples / "mapnot.iso", "--json", "--max-steps", limit).stdout) == answer


def test_a_stuck_run_names_the_iso_and_the_value(msiam_cli):
    result = msiam_cli("iso", "-", input="mode partial iso w : Nat <-> Nat = { S n <-> n } main : Nat = w w 1")
    assert (result.exit_code, result.stdout) == (0, "stuck after 1 step: no clause of `w` matches `0`\n")


def test_a_file_without_main_is_only_checked(msiam_cli):
    assert msiam_cli("iso", "-", input="type A").stdout == "ok: there is no `main` to run\n"
    assert json.loads(msiam_cli("iso", "-", "--json", input="type A").stdout) == {"value": None, "steps": 0}


def test_the_inverse_is_a_file_that_runs(msiam_cli, examples):
    source = msiam_cli("iso", examples / "cantor.iso", "--inverse", "cantor").stdout
    assert msiam_cli("iso", "-", input=source + "main : Nat * Nat = cantor_inv 7").stdout == "(1, 2)\n-- 41 steps\n"


def test_a_proof_as_text(msiam_cli):
    result = msiam_cli("iso", "-", "--proof", "w", input="type A iso w : A * 1 <-> 1 * A = { (x, ()) <-> ((), x) }")
    assert result.stdout.splitlines() == [
        "a:A * 1 |- 1 * A   (*L a)",
        "a.l:A, a.r:1 |- 1 * A   (1L a.r)",
        "a.l:A |- 1 * A   (*R)",
        "+> |- 1   (1R)",
        "`> a.l:A |- A   (id)",
        "",
        "5 nodes, 0 cuts, 0 back-edges",
        "check 1 (local): ok",
        "check 2 (validity): valid",
    ]


def test_a_proof_for_a_paper(msiam_cli, examples, tmp_path):
    result = msiam_cli("iso", examples / "mirror.iso", "--proof", "mirror", "-o", tmp_path / "out.TEX")
    assert result.stdout.splitlines()[-2:] == ["check 2 (validity): valid", "thread of f: q = eps, w = irl, irr"]
    latex = (tmp_path / "out.TEX").read_text()
    assert (latex.count("InfC"), latex.count(r"\mathrm{back}"), latex.count(r"\LeftLabel")) == (20, 2, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("mapnot.iso --proof mapnott", "error: mapnot.iso has no iso `mapnott`\nhint: did you mean `mapnot`?\n"),
        ("cantor.iso --proof dec", "error: only a total iso has a proof, and cantor.iso is in partial mode\n"),
        ("bell.pcf", "error: bell.pcf is in PCF^LL, not the language of isos: use `msiam run`\n"),
        ("mapnot.iso --proof not --inverse not", "Error: choose one of --json, --inverse and --proof\n"),
        ("mapnot.iso --proof not -o not.pdf", "Error: -o writes a proof as LaTeX, as in `--proof NAME -o OUT.tex`\n"),
    ],
)
def test_misuse(msiam_cli, examples, monkeypatch, arguments, message):
    monkeypatch.chdir(examples)
    result = msiam_cli("iso", *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.endswith(message)


def test_an_inverse_that_may_diverge_is_refused(msiam_cli, examples):
    result = msiam_cli("iso", examples / "skip.iso", "--inverse", "skip")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "error: non-structural: `inv skip` may not terminate" in result.stderr
