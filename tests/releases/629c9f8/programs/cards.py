"""A memory with all that is optional: numerals, parameters of its own, `read`, `discard` and `describe`."""

from fractions import Fraction

from gmpy2 import mpq

from memories.errors import Error
from memories.operations import COUNT, NUMERAL, PROBABILITY, Parameter, Signature
from memories.registers import RegisterMemory

STEP = Parameter("k", "a whole number", lambda k: k == int(k), (mpq(1), mpq(2)))


class Cards(RegisterMemory):
    """A register holds the chances of the cards 0 to 3."""

    name = "cards"
    summary = "a card that lies face down"
    operations = {
        "shift": Signature(1, (STEP,), "add k"),
        "slip": Signature(1, (PROBABILITY,), "add 1, with probability p"),
        "deal": Signature(arity=1, parameters=(COUNT,), summary="any of the first n cards"),
        "swap": Signature(2),
    }
    largest_numeral = 3
    blank = (Fraction(1), Fraction(0), Fraction(0), Fraction(0))

    def function(self, operation):
        if operation.name == "swap":
            return lambda one, other: (other, one)
        if operation.name in (NUMERAL, "shift"):
            return lambda chances: shifted(chances, int(operation.parameters[0]))
        if operation.name == "slip":
            p = Fraction(str(operation.probability()))
            return lambda chances: tuple((1 - p) * a + p * b for a, b in zip(chances, shifted(chances, 1), strict=True))
        if (n := operation.whole()) > 4:
            raise Error("there are only four cards", "deal fewer")
        return lambda chances: tuple(Fraction(card < n, n) for card in range(4))

    def observe(self, content):
        return [(p, (card == 0, shifted(self.blank, card))) for card, p in enumerate(content) if p]

    def read(self, state, address):
        chances = state.get(address, self.blank)
        return [(p, (card, state.set(address, shifted(self.blank, card)))) for card, p in enumerate(chances) if p]

    def discard(self, state, address):
        return [(1, self.release(state, address))]

    def describe(self, state):
        return [f"@{address}: {' '.join(map(str, state[address]))}" for address in sorted(state)]


def shifted(chances, k):
    return tuple(chances[(card - k) % 4] for card in range(4))
