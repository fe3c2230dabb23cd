import pytest

from nets import formulas
from nets.formulas import BOT, ONE, Connective, of_course, par, tensor, why_not

ARITY = {"1": 0, "⊥": 0, "!": 1, "?": 1, "⊗": 2, "⅋": 2}


@pytest.mark.parametrize("connective", Connective)
def test_connectives_over_the_same_parts_are_kept_apart(connective):
    parts = (tensor(ONE, BOT),) * ARITY[connective.value]
    formula = formulas._intern(connective, *parts)
    assert (formula.connective, formula.parts) == (connective, parts)
    assert formula is formulas._intern(connective, *parts) is formula.dual.dual


def test_de_morgan_laws_hold_by_identity():
    a, b = of_course(par(BOT, ONE)), tensor(ONE, ONE)
    assert tensor(a, b).dual is par(a.dual, b.dual)
    assert par(b, a).dual is tensor(b.dual, a.dual)
    assert of_course(a).dual is why_not(a.dual)
    assert why_not(b).dual is of_course(b.dual)
    assert str(tensor(a, b).dual) == "?(1 ⊗ ⊥) ⅋ ⊥ ⅋ ⊥"


def test_only_tensors_of_ones_are_positive_whichever_is_made_first():
    negative = BOT
    for _ in range(50):
        negative = par(negative, BOT)
    assert negative.dual.positive
    assert not any(it.positive for it in (negative, BOT, of_course(ONE), why_not(ONE), tensor(ONE, BOT), par(ONE, ONE)))
