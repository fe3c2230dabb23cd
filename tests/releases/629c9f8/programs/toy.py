from fractions import Fraction

from memories.interface import Memory
from memories.operations import Signature

GATES = {
    "X": lambda world, a: world ^ {(a, "x")},
    "H": lambda world, a: {(i, {"x": "z", "z": "x"}[bit] if i == a else bit) for i, bit in world},
    "CNOT": lambda world, a, b: world ^ {to for on, to in [((a, "x"), (b, "x")), ((b, "z"), (a, "z"))] if on in world},
}


class Toy(Memory):
    name = "toy"
    operations = {"X": Signature(1), "H": Signature(1), "CNOT": Signature(2)}

    def empty(self):
        return frozenset(), frozenset([frozenset()])

    def support(self, state):
        return state[0]

    def worlds(self, state, addresses):
        support, worlds = state
        for a in set(addresses) - support:  # a fresh register has x = 0, and z unknown
            worlds |= {world | {(a, "z")} for world in worlds}
        return worlds

    def rename(self, state, permutation):
        worlds = (frozenset((permutation.get(a, a), bit) for a, bit in world) for world in state[1])
        return frozenset(permutation.get(a, a) for a in state[0]), frozenset(worlds)

    def update(self, state, operation, addresses):
        worlds = (frozenset(GATES[operation.name](world, *addresses)) for world in self.worlds(state, addresses))
        return state[0] | set(addresses), frozenset(worlds)

    def test(self, state, address):
        sides = {x: frozenset(w for w in state[1] if ((address, "x") in w) == x) for x in (False, True)}
        return [(Fraction(len(side), len(state[1])), (x, (state[0], side))) for x, side in sides.items()]

    def release(self, state, address):
        return state[0] - {address}, frozenset(world - {(address, "x"), (address, "z")} for world in state[1])

    def key(self, state, addresses):
        return self.rename((addresses, self.worlds(state, addresses)), {a: i for i, a in enumerate(addresses)})
