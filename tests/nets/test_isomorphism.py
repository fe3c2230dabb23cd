from random import Random

from attrs import evolve
from immutables import Map

import msiam
from memories.integer import IntegerMemory
from msiam.theorems.generator import Generator
from nets.builder import Builder
from nets.formulas import ONE
from nets.isomorphism import Canon
from nets.net import Kind, Net, ProgramNet
from nets.surface import unshared

MEMORY = IntegerMemory()


def shuffled(net, random):
    nodes = [
        evolve(
            node,
            premises=node.premises[:: random.choice([1, -1]) if node.kind is Kind.CUT else 1],
            contents=tuple(shuffled(content, random) for content in node.contents),
        )
        for node in random.sample(net.nodes, len(net.nodes))
    ]
    return Net(tuple(nodes), net.conclusions)


def test_the_order_of_nodes_does_not_count_and_their_wiring_does():
    canon, generator = Canon(), Generator("integer")

    def key(net):
        return canon.key(ProgramNet(net, {}, Map()), MEMORY)

    for seed in range(10):
        net = msiam.parse(generator.program(seed)).net
        assert key(net) == key(shuffled(unshared(net, 10**6), Random(seed)))
    texts = [
        *(f"let <x, y> = <new, new> in {pair}" for pair in ("<x, y>", "<y, x>")),
        *(f"(\\f. new) (\\x. if x then {branches})" for branches in ("1 else 2", "2 else 1")),
    ]
    assert len({key(msiam.parse(text).net) for text in texts}) == 4


def loose_tests(contents, result=0):
    """A one node, beside components that touch no conclusion: each is a one cut with a ⊥-box."""
    net, ind = Builder(), {}
    for address in contents:
        one = net.one()
        ind[one] = address
        net.cut(one, *net.bot_box(Builder().net(), Builder().net()))
    ind[last := net.one()] = result
    assert last.formula is ONE
    return ProgramNet(net.net(last), ind, Map(contents))


def test_loose_components_are_matched_with_the_help_of_the_memory():
    canon = Canon()
    keys = [canon.key(loose_tests(it), MEMORY) for it in ({1: 5, 2: 7}, {8: 7, 3: 5}, {1: 5, 2: 5}, {1: 5})]
    assert keys[0] == keys[1]
    assert len(set(keys)) == 3
