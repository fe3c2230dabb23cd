"""What is at each end of each edge of a net, at every depth."""

from __future__ import annotations

from typing import NamedTuple

from nets.net import Edge, Net, Node


class Port(NamedTuple):
    """The `number`-th premise or conclusion of a node."""

    node: Node
    number: int


class Wiring:
    """The ends of each edge of a net.

    Every edge has a node `above` it. Under it is a node (`below`), a box's `door`, or the end of the net.
    A door is numbered as a conclusion of the box's content. No content may stand in two boxes.
    """

    def __init__(self, net: Net) -> None:
        self.above: dict[Edge, Port] = {}
        self.below: dict[Edge, Port] = {}
        self.door: dict[Edge, Port] = {}
        for node in net.all_nodes():
            for number, edge in enumerate(node.conclusions):
                if edge in self.above:
                    raise ValueError(f"an edge {edge.formula} is a conclusion of two nodes")
                self.above[edge] = Port(node, number)
            for number, edge in enumerate(node.premises):
                self.below[edge] = Port(node, number)
            for content in node.contents:
                for number, edge in enumerate(content.conclusions):
                    self.door[edge] = Port(node, number)
