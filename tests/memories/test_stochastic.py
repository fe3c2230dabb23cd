from collections import Counter
from fractions import Fraction
from random import Random

import pytest
from gmpy2 import mpq

import msiam
from memories.joint import Joint
from memories.stochastic import StochasticMemory

MEMORY = StochasticMemory()
PLAIN = {
    "succ": lambda x: [(1, (x + 1,))],
    "pred": lambda x: [(1, (max(x - 1, 0),))],
    "copy": lambda x, y: [(1, (x, x))],
    "add": lambda x, y: [(1, (x, x + y))],
    "sub": lambda x, y: [(1, (x, max(y - x, 0)))],
    "mul": lambda x, y: [(1, (x, x * y))],
    "max": lambda x, y: [(1, (x, max(x, y)))],
    "bernoulli": lambda x: [(Fraction(2, 3), (0,)), (Fraction(1, 3), (1,))],
    "uniform": lambda x: [(Fraction(1, 3), (n,)) for n in range(3)],
}
PARAMETERS = {"bernoulli": (mpq(1, 3),), "uniform": (mpq(3),)}


def read(state, addresses):
    rows = [(1, (), state)]
    for address in addresses:
        rows = [(p * q, (*row, n), after) for p, row, it in rows for q, (n, after) in MEMORY.read(it, address)]
    return {row: p for p, row, _ in rows}


@pytest.mark.parametrize("seed", range(40))
def test_it_agrees_with_one_table_of_all_the_registers(seed):
    random, state, table = Random(seed), MEMORY.empty(), {(0,) * 4: Fraction(1)}
    for name in random.choices([*PLAIN, "uniform", "add", "test"], k=12):
        if name == "test":
            address = random.randrange(4)
            p, (zero, state) = random.choice(MEMORY.test(state, address))
            table = {row: q for row, q in table.items() if (row[address] == 0) == zero}
            assert p == sum(table.values())
            table = {row: q / sum(table.values()) for row, q in table.items()}
            continue
        operation = MEMORY.operation(name, PARAMETERS.get(name, ()))
        addresses = random.sample(range(4), operation.arity)
        state, before, table = MEMORY.update(state, operation, addresses), table, Counter()
        for row, p in before.items():
            for q, numbers in PLAIN[name](*(row[address] for address in addresses)):
                written = dict(zip(addresses, numbers, strict=True))
                table[tuple(written.get(k, n) for k, n in enumerate(row))] += p * q
    assert read(state, range(4)) == table
    permutation = dict(enumerate(random.sample(range(10), 4)))
    assert MEMORY.key(MEMORY.rename(state, permutation), list(permutation.values())) == MEMORY.key(state, range(4))


def test_bits_that_are_independent_two_by_two_stay_together():
    rows = {(x, coin, y, x ^ y): 1 + coin for x in (0, 1) for y in (0, 1) for coin in (0, 1)}
    assert sorted(sorted(factor.addresses) for factor in Joint((0, 1, 2, 3), rows).factors) == [[0, 2, 3], [1]]


def test_the_key_forgets_how_registers_became_independent():
    draw, copy = MEMORY.operation("uniform", (mpq(2),)), MEMORY.operation("copy")
    apart = MEMORY.update(MEMORY.update(MEMORY.empty(), draw, [0]), draw, [1])
    joined = MEMORY.update(apart, copy, [0, 1])
    assert (
        MEMORY.key(joined, [0, 1]) != MEMORY.key(apart, [0, 1]) == MEMORY.key(MEMORY.update(joined, draw, [1]), [0, 1])
    )


def test_two_dice():
    result = msiam.run(msiam.parse("let <a, b> = add <uniform[6] new, uniform[6] new> in discard a in b"))
    assert {it.value[0]: Fraction(it.exact) for it in result.outcomes} == {
        n: Fraction(6 - abs(n - 5), 36) for n in range(11)
    }


def test_an_irrational_probability_is_never_called_exact():
    zero, one = msiam.run(msiam.parse("bernoulli[pi/4] new")).outcomes
    assert one.lower <= 0.7853981633974483 <= one.upper and one.exact is zero.exact is None


def test_a_table_that_is_too_large_is_refused():
    with pytest.raises(msiam.Error) as caught:
        msiam.run(msiam.parse("uniform[1000000000] new"))
    assert caught.value.message == "`uniform` would make a joint distribution of more than 2,097,152 numbers"
