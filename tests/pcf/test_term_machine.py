import msiam
from pcf.closures import show_state
from pcf.machine import TermMachine


def trace(text):
    typed = msiam.parse(text).typed()
    machine = TermMachine(typed.memory)
    state, lines = machine.start(typed.term), []
    while redexes := machine.redexes(state):
        [(_, state)] = machine.fire(state)
        lines.append((redexes[0].rule, " ".join(show_state(state).split())))
    return lines


def test_call_by_value_from_left_to_right():
    assert trace(r"(\<x, y>. if x then y else succ y) <succ new, new>") == [
        ("link", r"(\<x, y>. if x then y else succ y) <succ @0, new>"),
        ("update", r"(\<x, y>. if x then y else succ y) <@0, new>"),
        ("link", r"(\<x, y>. if x then y else succ y) <@0, @1>"),
        ("beta", "if @0 then @1 else succ @1"),
        ("test", "succ @1"),
        ("update", "@1"),
    ]


def test_a_recursive_function_is_its_own_definition():
    f = "(letrec f x = if x then new else f new in f)"
    assert trace("letrec f x = if x then new else f new in let y = new in f y")[:4] == [
        ("letrec", f"let y = new in {f} y"),
        ("link", f"let y = @0 in {f} y"),
        ("let", f"{f} @0"),
        ("beta", f"if @0 then new else {f} new"),
    ]


def test_a_term_of_exponential_size_is_shown_cut_short():
    typed = msiam.parse("let f x = succ x in " + "let f x = f (f x) in " * 40 + "f new").typed()
    machine = TermMachine(typed.memory)
    _, [(_, state)] = machine.advance(machine.start(typed.term), 41)
    text = show_state(state, limit=100)
    assert "…" in text and len(text) < 2000
