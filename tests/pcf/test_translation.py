from collections import Counter

import pytest

import msiam


@pytest.mark.parametrize(
    ("text", "conclusion", "nodes"),
    [
        ("new", "1", {"one": 1}),
        (r"\x. x", "⊥ ⅋ 1", {"ax": 1, "⅋": 1}),
        ("CNOT", "(⊥ ⅋ ⊥) ⅋ (1 ⊗ 1)", {"ax": 2, "sync": 1, "⅋": 2, "⊗": 1}),
        ("if new then new else new", "1", {"one": 3, "⊥": 1, "cut": 1}),
        (r"\f x. f (f x)", "?(1 ⊗ ⊥) ⅋ ⊥ ⅋ 1", {"ax": 7, "?d": 2, "?c": 1, "cut": 4, "⊗": 2, "⅋": 2}),
        ("letrec f x = x in new", "1", {"Y": 1, "ax": 1, "⅋": 1, "?w": 2, "one": 1, "cut": 1}),
    ],
)
def test_each_form_has_the_net_of_the_paper(text, conclusion, nodes):
    net = msiam.parse(text).net
    assert [str(edge.formula) for edge in net.conclusions] == [conclusion]
    assert Counter(node.kind.value for node in net.all_nodes()) == nodes


def test_a_net_is_linear_in_a_chain_of_ifs():
    def size(n):
        return sum(
            1 for _ in msiam.parse("let x = new in " + "let x = if 1 then x else succ x in " * n + "x").net.all_nodes()
        )

    assert size(30) - size(20) == size(20) - size(10)
