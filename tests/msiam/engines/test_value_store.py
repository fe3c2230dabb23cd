"""The store of values against the definition: the literal machine, and the fast one on the plain `Store`."""

from random import Random

import pytest

import msiam
from memories.catalogue import find_memory
from memories.integer import IntegerMemory
from memories.operations import Signature
from memories.registers import RegisterMemory
from memories.store import Store
from memories.values.memory import ValueMemory
from msiam.engines.machine.machine import Machine
from msiam.engines.registry import ENGINES, process_of
from msiam.unfolding.process import Terminal
from msiam_base.rejection import Rejected, listen
from tests.memories.rebit import Rebit
from tests.msiam.engines.test_machines import agree


class Switches(RegisterMemory):
    """Its contents are None and the bools, which a store of values must not take for a blank or for its own bools."""

    name, operations, blank = "switches", {"turn": Signature(1)}, None

    def function(self, operation):
        return {None: False, False: True, True: None}.__getitem__

    def observe(self, content):
        return content is not True


class OwnStore(IntegerMemory):
    """Its store renames the registers as it settles, so it cannot go on from the state that it gives."""

    def store(self):
        store = Store(self)

        def settle(registers):
            renaming = {address: address + 1000 for address in self.support(store.state)}
            return self.rename(store.state, renaming), tuple(address + 1000 for address in registers)

        store.settle = settle
        return store


# Each base, with some functions from a register to a register.
BASES = {
    "integer": ("integer", ["succ", "pred", "succ"]),
    "probabilistic": ("probabilistic", ["coin", "not", "flip[1/3]"]),
    "stochastic": ("stochastic", ["uniform[3]", "succ", "bernoulli[1/4]"]),
    "quantum": ("quantum", ["H", "T", "X", r"(\q. let <q, r> = CNOT <q, new> in discard r in q)"]),
    "rebit": (Rebit(), ["H", "X", "Z"]),
    "switches": (Switches(), ["turn"]),
    "a store of its own": (OwnStore(), ["succ", "pred"]),
}

# A move takes variables of some sorts and gives new ones: Number, Bool, Register, List of registers, unread Digits, or
# anything that an `if` Tests. `{a}` and `{b}` are those taken, `{x}`, `{y}` and `{z}` those given.
MOVES = [
    ("", "N", "let {x} = $number[{c}] new in"),
    ("", "R", "let {x} = {gate} new in"),
    ("", "R", "let {x} = new in"),
    ("", "L", "let {x} = $make.nil new in"),
    ("N", "NN", "let <{x}, {y}> = $copy <{a}, new> in"),
    ("N", "", "discard $drop {a} in"),
    ("NN", "N", "let <{x}, pad> = $add <{a}, {b}> in discard pad in"),
    ("N", "B", "let {x} = $lt[{c}] {a} in"),
    ("NN", "B", "let <{x}, pad> = $eq <{a}, {b}> in discard pad in"),
    ("B", "BB", "let <{x}, {y}> = $copy <$not {a}, new> in"),
    ("B", "T", "let {x} = {a} in"),
    ("R", "T", "let {x} = {a} in"),
    ("", "T", "let {x} = $flip ($number[1/3] new) in"),
    ("R", "R", "let {x} = {gate} {a} in"),
    ("RL", "L", "let <{x}, pad> = $make.cons[2] <{gate} {a}, {b}> in discard pad in"),
    ("RL", "L", "let <{x}, pad> = $make.cons[2] <{a}, {b}> in discard pad in"),
    ("L", "LB", "let <{x}, {y}> = $is.cons <{a}, new> in"),
    (
        "L",
        "RL",
        "let <l, f> = $is.nil <{a}, new> in let <{x}, {y}> = if f then <new, l> else $open.cons[2] <l, new> in",
    ),
    ("L", "T", "let {x} = {a} in"),
    ("L", "", "discard {a} in"),
    ("T", "", "discard {a} in"),
    ("D", "", "discard {a} in"),
    ("R", "DTT", "let <{x}, {y}, {z}> = $digit <{gate} {a}, new, new> in"),
    ("D", "DTT", "let <{x}, {y}, {z}> = $digit <{a}, new, new> in"),
    ("TN", "N", "let {x} = if {a} then $sub[{c}] {b} else {b} in"),
    ("TR", "R", "let {x} = if {a} then {gate} {b} else {b} in"),
    ("T", "B", "let {x} = if {a} then $make.true new else $make.false new in"),
]


def generated(seed, gates):
    """A well-sorted program. Its moves are in a box, which is compiled, and what they leave is its result."""
    random, alive, lines = Random(seed), [], []
    while len(lines) < 14:
        takes, gives, text = random.choice(MOVES)
        random.shuffle(left := alive.copy())
        taken = []
        for sort in takes:
            taken += [name for name in left if name[0] == sort.lower() and name not in taken][:1]
        if len(taken) < len(takes) or (not takes and len(alive) > 3):
            continue
        given = [f"{sort.lower()}{len(lines)}_{k}" for k, sort in enumerate(gives)]
        alive = [name for name in alive if name not in taken] + given
        names = dict(zip("ab", taken, strict=False)) | dict(zip("xyz", given, strict=False))
        lines.append(text.format(**names, gate=random.choice(gates), c=random.choice(["0", "2", "1/2", "pi"])))
    result = ", ".join([*alive, "u", "new"])
    return f"letrec f u = {' '.join(lines)} <{result}> in f ($make.unit new)"


@pytest.mark.parametrize("base", BASES)
def test_generated_programs(base):
    memory, gates = BASES[base]
    agreed = 0
    for seed in range(25):
        text = generated(seed, gates)
        agreed += agree(text, memory, ValueMemory(find_memory(memory), well_sorted=seed % 5 > 0))
    assert agreed >= 20


def test_the_generator_makes_every_move():
    texts = " ".join(generated(seed, ["H"]) for seed in range(25))
    for word in "$digit <d", "$digit <H", "$open", "$add", "$eq", "$not", "discard d", "discard l", "discard t", "if t":
        assert word in texts


@pytest.mark.parametrize(
    ("memory", "text"),
    [
        ("quantum", "let <q, pad> = $with.Phase[1, 1] <H new, $number[pi/3] new> in discard pad in H q"),
        ("probabilistic", "let <r, pad> = $with.flip[1, 1] <new, $number[1/3] new> in discard pad in r"),
        ("integer", "<succ ($init ($number[4] new)), $init ($number[0] new)>"),
        # Two readings of equal registers, of which only one is made.
        ("integer", "let <a, b, c> = $digit <5, new, new> in <a, if b then 1 else 2, c, $digit <5, new, new>>"),
        # More digits of a reading that has been made.
        (
            "stochastic",
            "let <a, b, c> = $digit <uniform[12] new, new, new> in if b then "
            "let <a, d, e> = $digit <a, new, new> in <c, d, e, $digit <a, new, new>> else <a, c, new, new, new, new>",
        ),
        # A released address is not given to a blank of the result.
        ("stochastic", "let r = uniform[2] new in if uniform[2] new then <r, new> else <new, r>"),
    ],
)
def test_the_hard_cases(memory, text):
    assert agree(text, memory)
    assert agree(text, memory, ValueMemory(find_memory(memory), well_sorted=True))


def finish(process):
    state, steps = process.start(), 0
    while not isinstance(state, Terminal):
        try:
            taken, [(_, state)] = process.advance(state, 10**6)
        except Rejected as rejected:
            return steps + rejected.steps
        steps += taken
    return steps


def test_compiled_routes_keep_the_checks_of_a_program_that_is_not_well_sorted():
    typed = msiam.parse("letrec f x = $copy <x, new> in f (H new)").typed()
    with pytest.raises(msiam.Error, match=r"`\$copy` takes a value"):
        finish(Machine(typed.net, typed.memory, compile_after=0))


@pytest.mark.parametrize("compile_after", [None, 0])
def test_a_fault_has_its_place(compile_after):
    typed = msiam.parse("letrec f x = $sub[1] ($mod[0] x) in f ($number[7] new)").typed()
    with pytest.raises(msiam.Error, match="division by zero: 7") as caught:
        finish(Machine(typed.net, ValueMemory(typed.memory.base, well_sorted=True), compile_after))
    assert caught.value.origin.text == "$mod[0]"


COUNT_DOWN = """letrec f n = let <n, m> = $copy <n, new> in if $eq[0] m then discard $drop n in $reject new
  else f ($sub[1] n) in f ($number[40] new)"""


@pytest.mark.parametrize("engine", ENGINES)
def test_a_rejection_counts_the_steps_up_to_it(engine):
    process = process_of(msiam.parse(COUNT_DOWN).typed(), engine)
    with listen():
        counted = finish(process)
        # One step at a time, no engine has any to add.
        state, steps = process.start(), 1
        with pytest.raises(Rejected) as caught:
            while True:
                taken, [(_, state)] = process.advance(state, 1)
                steps += taken
    assert counted == steps + caught.value.steps - 1 > 200


def test_compiled_routes_count_the_steps_up_to_a_rejection():
    typed = msiam.parse(COUNT_DOWN).typed()
    whole = finish(Machine(typed.net, typed.memory))
    with listen():
        assert {finish(Machine(typed.net, typed.memory, after)) for after in (None, 0, 5)} == {whole}
