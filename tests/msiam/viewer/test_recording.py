"""A recording says what the engines do."""

import pytest

import msiam
from memories.quantum import QuantumMemory
from msiam import settings
from msiam.theorems.generator import Generator
from msiam.viewer.recording.memory import Inspector
from msiam.viewer.recording.tree import MAX_BRANCHES, answer, record
from msiam.viewer.trace import recorder_of


def recorded(typed, engine, max_steps=3000):
    return record(recorder_of(typed, engine, max_steps), max_steps, "--max-steps", None)


@pytest.mark.parametrize("engine", settings.ENGINES)
@pytest.mark.parametrize("memory", ["integer", "probabilistic", "quantum", "stochastic"])
def test_the_recorded_branches_give_the_answer_of_run(engine, memory):
    for seed in range(5):
        program = msiam.parse(Generator(memory).program(seed, size=6, recursion=False))
        typed = program.typed(memory)
        result, expected = answer(typed, engine, recorded(typed, engine)), msiam.run(program, memory=memory)
        assert [it.value for it in result.outcomes] == [it.value for it in expected.outcomes]
        assert [it.lower for it in result.outcomes] == pytest.approx([it.lower for it in expected.outcomes])
        assert [it.exact for it in result.outcomes] == [it.exact for it in expected.outcomes]


@pytest.mark.parametrize("engine", settings.ENGINES)
def test_a_recording_has_each_step_of_its_engine(examples, engine):
    program = msiam.load(examples / "bell.pcf")
    root = recorded(program.typed(), engine)
    assert sum(frame.steps for frame in root.frames) == msiam.run(program, engine=engine).steps


@pytest.mark.parametrize("engine", settings.ENGINES)
@pytest.mark.parametrize("sides", ["loop new else not new", "not new else loop new"])
def test_an_endless_branch_starves_no_other_and_stays_unresolved(engine, sides):
    typed = msiam.parse(f"letrec loop x = loop x in if flip[1/2] new then {sides}").typed()
    result = answer(typed, engine, recorded(typed, engine, 800))
    assert [(it.value, it.lower, it.upper, it.exact) for it in result.outcomes] == [((1,), 0.5, 1.0, None)]


def test_all_tokens_move_at_once():
    frames = recorded(msiam.parse("<succ new, succ new, succ new>").typed(), "literal").frames
    assert [len(frame.tokens) for frame in frames[1:12]] == [3] * 11
    assert [frame.rule for frame in frames if frame.event] == ["; ".join(f"sync succ updates @{n}" for n in range(3))]


def test_some_branches_of_a_very_wide_tree_end():
    typed = msiam.parse(f"<{', '.join(['if coin new then 1 else 0'] * 12)}>").typed()
    branches = [branch for _, branch in recorded(typed, "terms", 10_000).walk()]
    assert len(branches) == MAX_BRANCHES
    assert sum(branch.halt is not None for branch in branches) >= 10
    assert {branch.cut for branch in branches} == {None, "the tree has reached its bound of 255 branches"}


def test_a_huge_register_is_not_spelt_out():
    memory = msiam.parse("succ new").typed().memory
    state = memory.empty().set(0, 1 << 1_000_000)
    assert Inspector(memory, True).parts(state, [3]) == (("@0", "a number of 1,000,001 bits"), ("@3", "0"))


def test_qubits_are_grouped_by_entanglement_and_not_by_history():
    memory = QuantumMemory()
    state = memory.empty()
    for name, qubits in [("H", [0]), ("H", [1]), ("CNOT", [0, 1]), ("H", [2]), ("CNOT", [2, 4]), ("S", [4])]:
        state = memory.update(state, memory.operation(name), qubits)
    parts = Inspector(memory, True).parts(state, range(5))
    assert [part.name for part in parts] == ["@0", "@1", "@2 @4", "@3"]
    assert dict(parts[2].terms) == pytest.approx({"|00⟩": 0.5**0.5, "|11⟩": 0.5**0.5 * 1j})
