"""A plug-in cannot make msiam lie: short cuts, capabilities and keys."""

import json
from fractions import Fraction
from functools import wraps
from pathlib import Path

import numpy as np
import pytest

import msiam
from memories.capabilities import Capability
from memories.integer import IntegerMemory
from memories.operations import Signature
from memories.probabilistic import ProbabilisticMemory
from memories.quantum import QuantumMemory
from memories.registers import RegisterMemory, RegisterStore
from memories.stochastic import StochasticMemory
from memories.store import with_template
from msiam.settings import ENGINES
from msiam.theorems import check, compare, fuzz
from msiam.theorems.laws.checking import check_laws
from msiam_base.distributions import certainly
from tests.memories.rebit import Far, NoSign, Rebit

KEYS = "states with equal keys behave alike"
LOOP = "letrec f q = if H q then new else f (Z (H new)) in f (H new)"


def masses(result):
    return {it.value: pytest.approx(it.lower, abs=1e-9) for it in result.outcomes}


def noisy(outcomes, error):
    return [
        (float(p) * q, (seen != wrong, m)) for p, (seen, m) in outcomes for q, wrong in [(1 - error, 0), (error, 1)]
    ]


class Readout(QuantumMemory):
    def __init__(self, error=0.1):
        super().__init__()
        self.error = error

    def test(self, state, address):
        return noisy(super().test(state, address), self.error)


class Reads(QuantumMemory):
    def read(self, state, address):
        return [(p, (int(seen), after)) for p, (seen, after) in noisy(self.test(state, address), 0.1)]


class Noise:
    def test(self, state, address):
        return noisy(super().test(state, address), 0.1)


class Mixed(Noise, QuantumMemory):
    pass


class Tabulating(QuantumMemory):
    def tabulate(self, state, addresses):
        return super().tabulate(state, addresses)


class Diamond(Tabulating, Readout):
    pass


def patched():
    memory = QuantumMemory()
    memory.test = lambda state, address: noisy(QuantumMemory.test(memory, state, address), 0.1)
    return memory


@pytest.mark.parametrize("memory", [Readout, Readout(), Reads, Mixed, Diamond, patched()])
def test_an_inherited_table_does_not_skip_a_changed_test(memory):
    program = msiam.parse("X new")
    results = [msiam.run(program, memory=memory, engine=it) for it in ENGINES] + [msiam.solve(program, memory=memory)]
    assert [masses(result) for result in results] == [{(0,): 0.1, (1,): 0.9}] * 5
    assert results[0].memory != "quantum"


class Kicking(StochasticMemory):
    """A test adds 1 to each register that is left."""

    def test(self, state, address):
        for other in sorted({*self.support(state)} - {address}):
            state = self.update(state, self.operation("succ"), [other])
        return super().test(state, address)


class Tenfold(IntegerMemory):
    def function(self, operation):
        inherited = super().function(operation)
        return wraps(inherited)(lambda x: x + 10) if operation.name == "succ" else inherited


class Lit(ProbabilisticMemory):
    blank = ProbabilisticMemory.blank + 1


@pytest.mark.parametrize(
    ("memory", "text", "value"),
    [
        (Kicking, "let <x, y> = add <5, 0> in discard y in x", 6),
        (Tenfold(), r"let twice = \f. \x. f (f x) in " + "twice (" * 6 + r"\x. succ x" + ")" * 6 + " 0", 640),
        (Lit, "if new then 1 else not new", 1),
    ],
)
def test_no_other_short_cut_skips_a_change(memory, text, value):
    for result in (msiam.run(msiam.parse(text), memory=memory), msiam.solve(msiam.parse(text), memory=memory)):
        assert masses(result) == {(value,): 1}


def test_an_instance_is_checked_as_a_class_is_and_left_as_it_was():
    class Leaking(QuantumMemory):
        def test(self, state, address):
            return super().test(state, address)[:1]

    memory = Leaking()
    before = dict(vars(memory))
    with pytest.raises(msiam.Error, match="add up to 1"):
        msiam.run(msiam.parse("H new"), memory=memory)
    assert vars(memory) == before


@pytest.mark.parametrize(
    ("base", "name", "exact"),
    [(QuantumMemory, "weak_measurement", "4/7 + sqrt(2)/14"), (ProbabilisticMemory, "half_diverges", "1/2")],
)
def test_a_subclass_that_changes_no_effect_is_still_solved_exactly(base, name, exact, examples):
    mine = type("Mine", (base,), {"name": "mine", "describe": lambda self, state: []})
    result = msiam.solve(msiam.load(examples / f"{name}.pcf"), memory=mine)
    assert exact in [it.exact for it in result.outcomes]
    assert not any("rests on" in note for note in result.notes)


def test_a_name_earns_nothing(tmp_path, msiam_cli):
    named = type("Named", (Readout,), {"name": "quantum"})
    assert msiam.solve(msiam.parse("X new"), memory=named).method != msiam.solve(msiam.parse("X new")).method
    (tmp_path / "mine.py").write_text(
        "from memories.quantum import QuantumMemory\n"
        "class Same(QuantumMemory):\n    name = 'same'\n"
        "class Other(QuantumMemory):\n    name = 'quantum'\n    def test(self, *them): return super().test(*them)\n"
    )
    codes = [
        msiam_cli("convert", "-e", "H new", "--memory", f"{tmp_path / 'mine.py'}:{name}").exit_code
        for name in ("Same", "Other")
    ]
    assert codes == [0, 2]


def test_used_gates_keep_the_settings_of_a_plug_in(tmp_path):
    (tmp_path / "gates.ph").write_text("gate Flip = if let |-> then ph(1pi),\nFlip")
    (tmp_path / "main.pcf").write_text('use "gates.ph"\nFlip new')
    assert masses(msiam.run(msiam.load(tmp_path / "main.pcf"), memory=Readout(0.25))) == {(0,): 0.25, (1,): 0.75}


def test_a_circuit_on_other_qubits_says_how_it_was_translated():
    circuit = msiam.parse("OPENQASM 3; qubit q; bit c = measure q;")
    assert "translated for ideal qubits" in " ".join(msiam.run(circuit, memory=Readout).notes)


def test_an_answer_that_rests_on_a_key_says_so(msiam_cli):
    solved = msiam.solve(msiam.parse(LOOP), memory=Rebit)
    assert solved.converges.exact == "1"
    assert "rests on the `key` of `rebit`" in " ".join(solved.notes)
    assert "rest on the `key` of `rebit`" in " ".join(check(msiam.parse("H new"), memory=Rebit, bound=2).notes)
    assert not msiam.run(msiam.parse("H new"), memory=Rebit).notes
    answer = msiam_cli("solve", "-e", LOOP, "--memory", f"{Path(__file__).with_name('rebit.py')}:Rebit", "--json")
    assert "rests on the `key`" in " ".join(json.loads(answer.stdout)["notes"])


def test_equations_that_a_run_contradicts_are_given_up():
    """H|+> is 0, so there is a second round, and H|-> is 1, so that is the last."""
    solved = msiam.solve(msiam.parse(LOOP), memory=NoSign)
    assert (solved.converges.exact, solved.method) == ("1", "unfolding")
    assert "`nosign` has a `key` that takes unlike states for one" in " ".join(solved.notes)
    claimed = msiam.solve(msiam.parse("X new"), memory=Claiming)
    assert masses(claimed) == {(0,): 0.1, (1,): 0.9} and "is not what it declares" in " ".join(claimed.notes)


class Claiming(Readout):
    capabilities = (Capability.QUANTUM,)


class Logging(QuantumMemory):
    capabilities = (Capability.QUANTUM,)

    def update(self, state, operation, addresses):
        return super().update(state, operation, addresses)


def test_a_declaration_is_believed_and_noted():
    result = msiam.solve(msiam.parse("H new"), memory=Logging)
    assert [it.exact for it in result.outcomes] == ["1/2", "1/2"] and "as it declares" in result.notes[0]
    assert check_laws(Logging, count=10).ok
    extended = type("Extended", (Logging,), {"operations": {"Mine": Signature(1)}})
    with pytest.raises(msiam.Error, match="which has no `Mine`"):
        msiam.run(msiam.parse("Mine new"), memory=extended)


class WrongTable(Readout):
    def tabulate(self, state, addresses):
        return QuantumMemory.tabulate(self, state, addresses)


class SortedTable(QuantumMemory):
    def tabulate(self, state, addresses):
        return super().tabulate(state, sorted(addresses))


class WrongDiscard(Rebit):
    def discard(self, state, address):
        return certainly(self.release(self.test(state, address)[0][1][1], address))


class WrongStore(IntegerMemory):
    def store(self):
        store = RegisterStore(self)
        store.tester = lambda: lambda content: content <= 1
        return store


class WrongSpelling(IntegerMemory):
    def store(self):
        store, succ = RegisterStore(self), with_template(lambda x: x + 1, "{0} + 2")
        store.updater = lambda operation: succ if operation.name == "succ" else self.function(operation)
        return store


class SignsOfPairs(Rebit):
    """It forgets signs only where three registers are entangled as in a GHZ state."""

    def key(self, state, addresses):
        terms = super().key(state, addresses)
        apart = len(terms) == 2 and sum(a != b for a, b in zip(terms[0][0], terms[1][0], strict=True)) >= 3
        return tuple((bits, abs(c)) for bits, c in terms) if apart else terms


class Marginals(StochasticMemory):
    def key(self, state, addresses):
        return tuple(tuple((p, n) for p, (n, _) in self.read(state, address)) for address in addresses)


class Bytes(IntegerMemory):
    def key(self, state, addresses):
        return tuple(content % 256 for content in super().key(state, addresses))


class Unordered(IntegerMemory):
    def key(self, state, addresses):
        return super().key(state, sorted(addresses))


class NoPhase(QuantumMemory):
    def key(self, state, addresses):
        tables = self.tabulate(state, addresses)
        return frozenset((it.positions, np.round(it.probabilities, 9).tobytes()) for it in tables)


class Word(IntegerMemory):
    """Addresses that differ by 2^32 or more share a register."""

    def update(self, state, operation, addresses):
        return super().update(state, operation, [address % 2**32 for address in addresses])


class Table(IntegerMemory):
    """It skips an update of two addresses that would share a slot in a table of 97."""

    operations = {"add": Signature(2)}

    def update(self, state, operation, addresses):
        clash = len(addresses) == 2 and (addresses[0] - addresses[1]) % 97 == 0
        return state if clash else super().update(state, operation, addresses)


class ByteTable(QuantumMemory):
    def tabulate(self, state, addresses):
        return super().tabulate(state, [*addresses[:32], *(2**70 + it for it in addresses[32:])])


class ShortKey(IntegerMemory):
    def key(self, state, addresses):
        return super().key(state, addresses[-16:])


class Typed(RegisterMemory):
    """Its contents 1 and True are equal, and differ."""

    blank = 0
    operations = {"one": Signature(1), "yes": Signature(1)}

    def function(self, operation):
        return lambda _: {"one": 1, "yes": True}[operation.name]

    def observe(self, content):
        return content is True

    def key(self, state, addresses):
        return repr(super().key(state, addresses))


class Hundred(IntegerMemory):
    def update(self, state, operation, addresses):
        return super().update(state, operation, [range(100)[address] for address in addresses])


@pytest.mark.parametrize(
    ("memory", "law"),
    [
        *((memory, KEYS) for memory in (NoSign, SignsOfPairs, Marginals, Bytes, Unordered, NoPhase, ShortKey)),
        *((memory, "update is equivariant") for memory in (Far, Word, Table, Hundred)),
        (Typed, "equal contents behave alike"),
        (ByteTable, "tabulate agrees with read"),
        (WrongTable, "tabulate agrees with read"),
        (SortedTable, "tabulate agrees with read"),
        (WrongDiscard, "discard agrees with test"),
        (WrongStore, "store agrees with the memory"),
        (WrongSpelling, "store agrees with the memory"),
        (Claiming, "it behaves as it declares"),
    ],
)
def test_each_lie_breaks_its_law(memory, law):
    broken = [
        it.name
        for it in check_laws(memory, count=200 if memory in (SignsOfPairs, WrongDiscard, Table) else 40).laws
        if not it.ok
    ]
    assert law in broken
    assert law == "update is equivariant" or broken == [law]


def test_a_collision_is_shrunk():
    [law] = [it for it in check_laws(NoSign, count=40).laws if not it.ok]
    assert sum(line.count(";") for line in law.violation[:3]) <= 2


class Mask(IntegerMemory):
    """It is right wherever it answers, and no machine has the RAM for a mask of 2^62 bits."""

    def update(self, state, operation, addresses):
        assert all(1 << address for address in addresses)
        return super().update(state, operation, addresses)


@pytest.mark.parametrize("memory", [Rebit, Readout, Mask])
def test_an_honest_plug_in_keeps_the_laws(memory):
    laws = check_laws(memory, count=25)
    assert laws.ok and {law.cases for law in laws.laws} == {25}


def test_a_campaign_runs_the_laws_first():
    campaign = fuzz(memory=Far, count=1)
    [failure] = campaign.failures
    assert (failure.check, campaign.verdict) == ("laws", "disagree")
    assert str(campaign).splitlines()[1].split()[-1] == "FAILS"


def test_a_fraction_from_an_instance_is_exact():
    result = msiam.run(msiam.parse("H new"), memory=Rebit())
    assert [Fraction(it.exact) for it in result.outcomes] == [Fraction(1, 2)] * 2


def test_the_laws_of_an_instance_in_a_file_are_its_own(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from memories.integer import IntegerMemory\n"
        "class Lazy(IntegerMemory):\n"
        "    def __init__(self, lost): self.lost = lost\n"
        "    def update(self, m, op, at): return m if at[0] == self.lost else super().update(m, op, at)\n"
        "good, bad = Lazy(None), Lazy(1)\n"
    )
    assert [check_laws(f"{tmp_path / 'mine.py'}:{name}", count=20).ok for name in ("good", "bad")] == [True, False]


@pytest.mark.parametrize(
    ("method", "result", "hint"),
    [
        ("tabulate", [], "each address must have its position"),
        ("tabulate", [((0,), [0.7, 0.7])], "add up to 1"),
        ("tabulate", [((0,), [1.0])], "must have 2 of them"),
        ("tabulate", 7, "a list of `Factor`s"),
        ("store", None, "must give a `memories.store.Store`"),
    ],
)
def test_an_ill_formed_short_cut_is_an_error(method, result, hint):
    memory = type("Mine", (QuantumMemory,), {method: lambda *_: result})
    with pytest.raises(msiam.Error, match=f"(?s)`{method}` of the memory.*{hint}"):
        msiam.run(msiam.parse("X new"), memory=memory)


def test_floats_that_are_a_little_too_large_do_not_add_up():
    class Generous(ProbabilisticMemory):
        def observe(self, content):
            return [(0.5 + 4e-10, (side, 0)) for side in (False, True)]

    loop = msiam.parse("letrec f x = if x then f new else new in f new")
    assert compare(loop, memory=Generous, max_steps=10_000).verdict == "agree"
    assert msiam.run(loop, memory=Generous, tolerance=0, max_steps=100).converges.lower < 1
