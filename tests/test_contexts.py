"""No result depends on the caller's gmpy2 or decimal context, and both are left as they were, flags included."""

import decimal

import gmpy2
import pytest

_TRAPS = {f"trap_{name}": True for name in ("inexact", "underflow", "overflow", "divzero", "invalid", "erange")}

COMMANDS = [
    ("solve", "golden.pcf", "--explain"),
    ("solve", "extinction.pcf"),
    ("solve", "weak_measurement.pcf", "--json"),
    ("solve", "-e", "letrec c u = if flip[pi/7] new then u else c (c (c u)) in c new", "--explain"),
    ("solve", "-e", "U[pi*pi, 1e30, 1/3 + pi] new", "--explain"),
    ("run", "bell.pcf"),
    ("run", "phase_estimation.qasm", "--json"),
    ("run", "-e", "U[pi*pi, 1e30, 1/3 + pi] new"),
    ("run", "-e", "not (flip[1 - 1e-30/pi] new)"),
    ("run", "-e", "bernoulli[pi*1e-400] new"),
    ("run", "-e", "flip[pi/7] new", "--shots", "100", "--seed", "1"),
    ("compare", "-e", "flip[pi/7] new"),
    ("trace", "-e", "Ry[7/10] new"),
    ("phase", "qsp.ph"),
    ("lineal", "hadamard.lin"),
    ("iso", "entangle.iso"),
    ("worlds", "switch.iso", "switch"),
    ("zx", "zx_bell.qasm"),
]


@pytest.mark.parametrize("rounding", [gmpy2.RoundUp, gmpy2.RoundDown])
@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_the_callers_contexts_play_no_part(msiam_cli, examples, monkeypatch, command, rounding):
    monkeypatch.chdir(examples)
    binary = gmpy2.context(precision=5, round=rounding, emin=-8, emax=8, rational_division=True, **_TRAPS)
    coarse = decimal.Context(2, decimal.ROUND_UP, Emin=-3, Emax=3, traps=list(decimal.Context().traps))
    with binary, decimal.localcontext(coarse):
        before = repr(gmpy2.get_context()), repr(decimal.getcontext())
        result = msiam_cli(*command)
        assert (repr(gmpy2.get_context()), repr(decimal.getcontext())) == before
    assert (result.exit_code, result.stdout) == (0, msiam_cli(*command).stdout)
