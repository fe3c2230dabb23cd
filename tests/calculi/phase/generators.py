"""Random well-typed terms and patterns, for Hypothesis."""

from fractions import Fraction

from hypothesis import strategies as st

from calculi.phase import standard_gates
from calculi.phase import syntax as s

ANGLES = st.sampled_from([Fraction(k, 4) for k in range(-9, 10)] + [Fraction(1, 3), Fraction(-7, 10), Fraction(1)])


@st.composite
def terms(draw, n, depth=3, series=True):
    """A term on n qubits. It has a `;` outside its patterns only if `series`."""
    forms = ["leaf"] + (["tensor", "if", "if", "inverse", "power"] + ["series"] * series if depth else [])
    match draw(st.sampled_from(forms[::-1])):
        case "series":
            return s.Series(draw(st.lists(terms(n, depth - 1), min_size=2, max_size=3)))
        case "tensor":
            k = draw(st.integers(0, n))
            return s.Tensor([draw(terms(k, depth - 1, series)), draw(terms(n - k, depth - 1, series))])
        case "if":
            j = draw(st.integers(0, n))
            return s.IfLet(draw(patterns(j, n, depth - 1)), draw(terms(j, depth - 1, series)))
        case "inverse":
            return s.inverse(draw(terms(n, depth - 1, series)))
        case "power":
            exponent = draw(st.sampled_from([Fraction(1, 2), Fraction(1, 2), Fraction(-2, 3)]))
            return s.power(draw(terms(n, depth - 1, False)), exponent)
    gates = [gate for gate in standard_gates().values() if gate.qubits == n]
    if gates and draw(st.booleans()):
        return draw(st.sampled_from(gates))
    return s.IfLet(draw(patterns(0, n, 0)), s.Phase(draw(ANGLES))) if n else s.Phase(draw(ANGLES))


@st.composite
def patterns(draw, j, m, depth=2):
    """A pattern j < m."""
    form = draw(st.sampled_from(["composite", "product", "leaf"] if depth else ["leaf"]))
    if form == "composite":
        k = draw(st.integers(j, m))
        return s.Composite([draw(patterns(k, m, depth - 1)), draw(patterns(j, k, depth - 1))])
    if form == "product":
        left = draw(st.integers(0, m))
        free = draw(st.integers(max(0, j - (m - left)), min(j, left)))
        return s.Product([draw(patterns(free, left, depth - 1)), draw(patterns(j - free, m - left, depth - 1))])
    if j == m:
        return draw(terms(m, depth))
    ket = s.Ket(draw(st.text("01+-", min_size=m - j, max_size=m - j)))
    return s.Product(draw(st.permutations([ket, s.Identity(j)]))) if j else ket


def programs(least=0, **options):
    return st.integers(least, 4).flatmap(lambda n: terms(n, **options))
