from itertools import product
from random import Random

import networkx
import pytest

import msiam
from memories.integer import IntegerMemory
from memories.operations import Operation
from msiam.engines.halt import Deadlock
from msiam.engines.literal.machine import LiteralMachine
from msiam.engines.rewriting import NetProcess
from nets.builder import Builder
from nets.correctness import fault_of
from nets.formulas import ONE
from nets.net import Edge, Kind, Net, Node, ProgramNet


def cycle_through_a_sync():
    """The sync node waits for a token that can only come from its own conclusion."""
    net = Builder()
    bottom, one = net.axiom(ONE)
    result, back = net.sync(Operation("add", arity=2), [net.one(), one])
    net.cut(back, bottom)
    return net.net(result)


def test_a_cycle_through_a_sync_node_is_rejected():
    assert str(fault_of(cycle_through_a_sync())) == "a switching path is a cycle: ax, sync add, cut"


@pytest.mark.parametrize("engine", [LiteralMachine, NetProcess])
def test_and_deadlocks_if_it_is_run(engine):
    memory = IntegerMemory()
    process = engine(ProgramNet(cycle_through_a_sync(), {}, memory.empty()), memory)
    with pytest.raises(Deadlock):
        process.advance(process.start(), 100)


def test_a_cycle_inside_a_box_counts():
    net = Builder()
    assert fault_of(net.net(*net.bang_box(cycle_through_a_sync()))).cause == "a switching path is a cycle"


def test_an_ill_formed_graph_is_rejected():
    left, right = Edge(ONE), Edge(ONE)
    ones = Node(Kind.ONE, (), (left,)), Node(Kind.ONE, (), (right,))
    assert str(fault_of(Net((*ones, Node(Kind.CUT, (left, right), ())), ()))) == "a node is ill typed: cut"
    assert str(fault_of(Net(ones, (left,)))) == "an edge does not have exactly two ends: one"


def random_pre_net(random):
    net = Builder()
    ends = [end for _ in range(random.randint(2, 4)) for end in net.axiom(ONE)]
    for _ in range(random.randint(2, 7)):
        random.shuffle(ends)
        if len(ends) < 2:
            break
        left, right, *ends = ends
        if left.formula is right.formula is ONE and random.random() < 0.7:
            ends += net.sync(Operation("add", arity=2), [left, right])
        elif left.formula is right.formula.dual and random.random() < 0.3:
            net.cut(left, right)
        else:
            ends.append(random.choice([net.tensor, net.par, net.par])(left, right))
    return net.net(*ends)


def every_switching_is_acyclic(net):
    above = {edge: node for node in net.nodes for edge in node.conclusions}
    pairs = [node.premises for node in net.nodes if node.kind is Kind.PAR]
    pairs += [node.conclusions for node in net.nodes if node.kind is Kind.SYNC]
    for dropped in product(*pairs):
        edges = [(above[edge], node) for node in net.nodes for edge in node.premises if edge not in dropped]
        if edges and not networkx.is_forest(networkx.MultiGraph(edges)):
            return False
    return True


def test_the_criterion_agrees_with_trying_every_switching():
    nets = [random_pre_net(Random(seed)) for seed in range(300)]
    expected = list(map(every_switching_is_acyclic, nets))
    assert [fault_of(net) is None for net in nets] == expected
    assert 60 < sum(expected) < 240


def test_a_long_circuit_is_correct():
    gates = "let <a, b> = CNOT <a, b> in let <b, c> = CNOT <b, c> in let <c, a> = CNOT <c, a> in\n"
    assert fault_of(msiam.parse(f"let <a, b, c> = <new, new, new> in {gates * 50} <a, b, c>").net) is None
