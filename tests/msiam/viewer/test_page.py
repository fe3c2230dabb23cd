"""The page, driven in headless Chromium."""

from itertools import combinations

import pytest

import msiam
from calculi import worlds, zx
from memories.probabilistic import ProbabilisticMemory
from msiam.programs.program import Program
from msiam_base.text.source import Source

pytest.importorskip("pygraphviz", reason="drawing needs the extra `view`")

STATE = "['tokens', 'memory', 'rule', 'clock'].map(id => document.getElementById(id).innerHTML)"
ROWS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"


@pytest.fixture(scope="module")
def teleport(examples):
    return msiam.view(msiam.load(examples / "teleport.pcf")).html


@pytest.fixture(scope="module")
def bell(examples):
    return msiam.view(msiam.load(examples / "bell.pcf")).html


def press(tab, keys):
    for key in keys.split():
        tab.keyboard.press(key)


def jump_to_a_choice(tab):
    while not (prompt := tab.text_content("#prompt")):
        press(tab, "n")
    assert prompt.startswith("A test: pick the branch")


def outcomes(tab, table):
    rows = tab.eval_on_selector_all(f"#{table} tr", ROWS)
    return {value: float(text.split("=")[1]) for value, text, _ in rows}


def amplitudes(tab):
    return [(ket, size, phase) for ket, size, _, phase in tab.eval_on_selector_all(".group tr", ROWS)]


def statuses(tab):
    return sorted(tab.eval_on_selector_all(".token", "all => all.map(token => token.dataset.status)"))


def test_stepping_there_and_back(visit, bell):
    tab = visit(bell)
    end = int(tab.get_attribute("#time", "max"))
    there = [tab.evaluate(STATE)]
    for _ in range(end):
        press(tab, "ArrowRight")
        there.append(tab.evaluate(STATE))
    assert len({state[0] for state in there}) == end + 1 > 30
    assert statuses(tab) == ["final", "final"]
    for state in reversed(there[:-1]):
        press(tab, "ArrowLeft")
        assert tab.evaluate(STATE) == state
    tab.fill("#time", "20")
    assert tab.evaluate(STATE) == there[20]


@pytest.mark.parametrize("semantics", ["Tokens", "Net reduction"])
def test_each_branch_of_teleportation_ends_as_run_does(visit, teleport, examples, semantics):
    expected = {str(it.value[0]): it.lower for it in msiam.run(msiam.load(examples / "teleport.pcf")).outcomes}
    tab = visit(teleport)
    tab.get_by_role("button", name=semantics, exact=True).click()
    assert outcomes(tab, "answer") == pytest.approx(expected)
    ends = set()
    for first in "01":
        for second in "01":
            tab.locator(".branch").first.click()
            for choice in (first, second):
                jump_to_a_choice(tab)
                press(tab, choice)
            press(tab, "End")
            assert tab.inner_text("#prompt") == "The run has ended"
            assert outcomes(tab, "read-out") == pytest.approx(expected)
            # Ry(π/3)|0⟩ has arrived, phase and all.
            assert amplitudes(tab) == [("|0⟩", "0.866", "0"), ("|1⟩", "0.5", "0")]
            assert tab.inner_text("[aria-current] .probability") == "0.25"
            ends.add(tuple(tab.locator(".branch.taken .name").all_text_contents()))
    assert len(ends) == 4


def test_playing_waits_for_the_reader_at_a_test_and_then_goes_on(visit):
    tab = visit(msiam.view(msiam.parse("if flip[1/3] new then not new else new")).html)
    press(tab, "] ] Space")
    tab.wait_for_selector("#prompt.choice")
    assert tab.locator("#prompt button").all_text_contents() == ["@0: else, p = 2/3 0", "@0: then, p = 1/3 1"]
    assert (tab.inner_text("#play"), statuses(tab)) == ("Play", ["test"])
    tab.locator("#prompt button").last.click()
    tab.wait_for_selector("#prompt.ended")
    assert outcomes(tab, "read-out") == {"1": 1}
    press(tab, "[ [ [")
    # Both in one task, so that no tick of the player can come between them on a busy machine.
    labels = tab.evaluate("""() => [1, 2].map(() => {
        document.body.dispatchEvent(new KeyboardEvent("keydown", {key: " ", bubbles: true}));
        return document.getElementById("play").textContent;
    })""")
    assert labels == ["Pause", "Play"]
    assert (tab.inner_text("#play"), tab.input_value("#time")) == ("Play", "0")


def test_a_waiting_token_has_its_own_shape_and_shows_its_stacks(visit, bell):
    tab = visit(bell)
    press(tab, "n")
    assert tab.inner_text("#rule").startswith("sync H updates @0")
    press(tab, "n ArrowLeft ArrowLeft")
    assert statuses(tab) == ["flying", "sync"]
    assert len(set(tab.eval_on_selector_all(".token path", "all => all.map(it => it.getAttribute('d'))"))) == 2
    tab.click(".token[data-status=sync]")
    assert tab.inner_text("#token p") == "waits at a sync node"
    assert tab.locator("#token dd").all_text_contents() == ["@1", "ε", "ε", "ax"]
    press(tab, "n")
    assert tab.inner_text("#rule") == "sync CNOT updates @0, @1"
    assert tab.locator(".group b").all_text_contents() == ["@0 @1"]
    press(tab, "End")
    assert amplitudes(tab) == [("|01⟩", "0.7071", "0"), ("|10⟩", "0.7071", "π")]


def test_pointing_marks_both_ways_after_a_wide_character(visit):
    tab = visit(msiam.view(msiam.parse("-- 😀😀\nCNOT <H new, T new>")).html)
    tab.hover(".vertex[data-title='sync T']")
    assert "".join(tab.locator("#source .pointed").all_text_contents()) == "T"
    tab.locator("#source span", has_text="H").hover()
    marked = tab.eval_on_selector_all(".vertex.pointed", "all => all.map(vertex => vertex.dataset.title)")
    assert sorted(marked) == ["axiom", "par", "sync H"]


def test_the_marked_redex_is_the_one_that_fires(visit):
    tab = visit(msiam.view(msiam.parse("succ new")).html)
    press(tab, "r")
    seen = []
    for _ in range(6):
        seen.append(sorted(tab.eval_on_selector_all(".vertex.marked", "all => all.map(it => it.dataset.title)")))
        press(tab, "ArrowRight")
    redexes = [["one"], ["cut", "par", "tensor"], ["axiom", "cut"], ["one", "sync succ"], ["axiom", "cut"], []]
    assert sorted(seen) == sorted(redexes)
    assert tab.locator(".vertex").all_text_contents() == ["1 @0"]
    assert tab.locator(".register").all_text_contents() == ["@0 1"]


def test_pan_and_zoom_keep_the_tokens_on_their_wires(visit, bell):
    tab = visit(bell)
    press(tab, "End")

    def measure():
        token, node = (tab.locator(it).first.bounding_box() for it in (".token", ".vertex[data-title='sync X']"))
        return node["x"], node["width"], (token["x"] + token["width"] / 2 - node["x"]) / node["width"]

    x, width, offset = measure()
    tab.mouse.move(100, 100)
    tab.mouse.down()
    tab.mouse.move(160, 100)
    tab.mouse.up()
    assert measure() == pytest.approx((x + 60, width, offset), abs=0.01)
    press(tab, "+")
    assert measure()[1] == pytest.approx(1.3 * width, rel=0.02)
    stretched = measure()
    tab.wait_for_function("!document.getElementById('picture').style.transform")
    assert measure() == pytest.approx(stretched, abs=0.1)
    press(tab, "f")
    assert measure() == pytest.approx((x, width, offset), abs=0.01)


def test_an_endless_run_is_cut_visibly_and_a_crowd_stays_apart(visit, examples):
    tab = visit(msiam.view(msiam.load(examples / "fibonacci.pcf"), max_steps=2000, max_reductions=1).html)
    assert tab.inner_text("#clock").endswith(", cut short")
    press(tab, "End")
    bound = "Cut short: the recording has reached its bound of 2,000 transitions in all (--max-steps)"
    assert tab.inner_text("#prompt") == bound
    assert tab.inner_text("#answer .quiet") == "converges with probability [0, 1]"
    places = tab.eval_on_selector_all(".token", "all => all.map(it => it.getCTM()).map(m => [m.e, m.f])")
    assert len(places) > 8
    assert min(abs(complex(*a) - complex(*b)) for a, b in combinations(places, 2)) > 18


def test_the_users_text_stays_text(visit, hostile):
    class Talkative(ProbabilisticMemory):
        name = hostile[:30]

        def describe(self, state):
            return [hostile]

    text = f"-- {hostile}\ncoin new"
    page = msiam.view(Program(Source(text, hostile)), memory=Talkative())
    tab = visit(page.html)
    assert (tab.title(), tab.text_content("h1"), tab.text_content("#source")) == (hostile, hostile, text)
    assert (tab.text_content("#memory"), tab.text_content("#about")) == (hostile, f"type a, {hostile[:30]} memory")
    assert tab.locator("script").count() == 2
    # And so it does in a notebook's frame.
    frame = visit(f"<meta charset=utf-8><link rel=icon href='data:,'>{page._repr_html_()}").frame_locator("iframe")
    assert frame.locator("#source span").first.text_content().startswith(f"-- {hostile}")


def test_diagrams(visit, examples, hostile):
    edge = hostile.replace(" ", "")
    tab = visit(msiam.view(zx.diagram([zx.H("a", edge)], ["a"], [edge]), input="1", formulas=True).html)
    press(tab, "End t")
    assert amplitudes(tab) == [("|0⟩", "0.7071", "0"), ("|1⟩", "0.7071", "π")]
    assert tab.locator("#token dd").all_text_contents() == [edge[:39] + "…" if len(edge) > 40 else edge, "0 or 1"]
    assert edge in tab.locator("#world text").all_text_contents()
    tab = visit(msiam.view(worlds.load(examples / "entangle.iso", "entangle")).html)
    press(tab, "End")
    assert sorted(amplitudes(tab)) == [("|(ff, ff)⟩", "0.7071", "0"), ("|(tt, tt)⟩", "0.7071", "0")]
