"""Random diagrams with their matrices by dense contraction, and random circuits."""

import cmath
import math
from fractions import Fraction
from functools import reduce

import numpy as np

from calculi import zx
from tests.calculi.diagrams.oracle import contract

HADAMARD = np.array([[1, 1], [1, -1]]) / math.sqrt(2)


def spider(colour, legs, angle):
    basis = np.eye(2) if colour == "Z" else HADAMARD
    zeros, ones = (reduce(np.multiply.outer, [row] * legs, np.ones(())) for row in basis)
    return zeros + cmath.exp(1j * angle) * ones


def random_diagram(rng, most_nodes=5, grounds=False, most_legs=2):
    """A diagram and its matrix, which is that of its CPM if `grounds`. Ports are paired at random."""
    shapes = []
    for _ in range(rng.randint(1, most_nodes)):
        kind = rng.choice(["Z", "Z", "X", "X", "H", "cup", "cap"] + ["ground"] * grounds)
        fixed = {"H": (1, 1), "cup": (2, 0), "cap": (0, 2), "ground": (1, 0)}
        shapes.append((kind, *fixed.get(kind, (rng.randint(0, most_legs), rng.randint(0, most_legs)))))
    above, below = ([[None] * shape[side] for shape in shapes] for side in (1, 2))
    tops, bottoms = ([(ends, k) for ends in side for k in range(len(ends))] for side in (below, above))
    rng.shuffle(tops)
    rng.shuffle(bottoms)
    joined = max(0, min(len(tops), len(bottoms)) - rng.randint(0, 1))
    if len(tops) + len(bottoms) - 2 * joined > (3 if grounds else 5):
        return random_diagram(rng, most_nodes, grounds, most_legs)
    for side, stem in ((tops, "b"), (bottoms, "a")):
        for number, (ends, k) in enumerate(side):
            ends[k] = f"e{number}" if number < joined else f"{stem}{number}"
    inputs, outputs = ([ends[k] for ends, k in side[joined:]] for side in (bottoms, tops))

    nodes, tensors, grounded = [], [], []
    for (kind, _, _), ins, outs in zip(shapes, above, below, strict=True):
        if kind in "ZX":
            angle = rng.choice([0, math.pi, math.pi / 2, math.pi / 4, rng.uniform(-7, 7)])
            nodes.append(getattr(zx, kind)(ins, outs, angle))
            tensors.append((spider(kind, len(ins + outs), angle), ins + outs))
            continue
        nodes.append(getattr(zx, kind)(*ins, *outs))
        if kind == "ground":
            grounded += ins
        else:
            tensors.append((HADAMARD if kind == "H" else np.eye(2), ins + outs))
    scalar = rng.choice([1, 0.5 - 1j])
    diagram = zx.diagram(nodes, inputs, outputs, scalar)
    tensors.append((np.array(scalar), []))
    if grounds:
        tensors = [it for array, edges in tensors for it in ((array, edges), (array.conj(), primed(edges)))]
        tensors += [(np.eye(2), [edge, *primed([edge])]) for edge in grounded]
        inputs, outputs = inputs + primed(inputs), outputs + primed(outputs)
    return diagram, contract(tensors, outputs, inputs)


def primed(edges):
    return [f"{edge}'" for edge in edges]


def random_graph(pyzx, backend, rng):
    """A graph of PyZX with any kinds of vertex and edge, and a scalar."""
    graph, types = pyzx.Graph(backend), pyzx.VertexType
    if backend == "multigraph":
        graph.set_auto_simplify(False)
    inputs, outputs = ([graph.add_vertex(types.BOUNDARY, k, row) for k in range(rng.randint(0, 2))] for row in (0, 9))
    inner = []
    for _ in range(rng.randint(1, 4)):
        type_ = rng.choice([types.Z, types.X, types.H_BOX, types.Z_BOX, types.W_OUTPUT])
        phase = 0 if type_ in (types.Z_BOX, types.W_OUTPUT) else Fraction(rng.randrange(14), 7)
        inner.append(graph.add_vertex(type_, 0, rng.randint(1, 8), phase))
        has_label = type_ == types.Z_BOX or (type_ == types.H_BOX and hasattr(pyzx.utils, "set_h_box_label"))
        if has_label and rng.random() < 0.7:
            graph.set_vdata(
                inner[-1], "label", rng.choice([complex(rng.random(), -1), Fraction(rng.randint(-2, 2), 2)])
            )
    ends = [(end, rng.choice(inner)) for end in inputs + outputs]
    if inputs and outputs and rng.random() < 0.3:
        ends = [(inputs[0], outputs[-1]), *ends[1:-1]]
    for edge in ends + [rng.sample(inner, 2) for _ in range(rng.randint(0, 5) * (len(inner) > 1))]:
        if backend == "multigraph" or not graph.connected(*edge):
            graph.add_edge(edge, rng.choice([pyzx.EdgeType.SIMPLE, pyzx.EdgeType.HADAMARD]))
    if not hasattr(graph, "to_dict"):
        # PyZX 0.8 has no tensor for an X without legs.
        graph.remove_vertices([v for v in inner if graph.type(v) == types.X and not graph.vertex_degree(v)])
    graph.set_inputs(tuple(rng.sample(inputs, len(inputs))))
    graph.set_outputs(tuple(rng.sample(outputs, len(outputs))))
    graph.scalar.add_power(rng.randint(-3, 3))
    graph.scalar.add_node(Fraction(1, 3))
    # Version 1 of the JSON cannot hold a complex factor.
    graph.scalar.add_float(0.5 - 2j if hasattr(graph, "to_dict") else 0.5)
    return graph


def clifford_t(rng, qubits, gates):
    """OpenQASM 2 for a circuit that is half CNOT, a quarter H and a quarter T."""
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"]
    for _ in range(gates):
        one, other = rng.sample(range(qubits), 2)
        lines.append(rng.choice([f"cx q[{one}], q[{other}];"] * 2 + [f"h q[{one}];", f"t q[{one}];"]))
    return "\n".join(lines)


# For each gate of stdgates.inc, its angles and its qubits.
GATES = {
    **dict.fromkeys(["x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx"], (0, 1)),
    **dict.fromkeys(["p", "rx", "ry", "rz"], (1, 1)),
    **dict.fromkeys(["cx", "cy", "cz", "ch", "swap"], (0, 2)),
    **dict.fromkeys(["cp", "crx", "cry", "crz"], (1, 2)),
    **dict.fromkeys(["ccx", "cswap"], (0, 3)),
    "cu": (4, 2),
}


def random_gate(rng, qubits):
    name = rng.choice([name for name, (_, arity) in GATES.items() if arity <= qubits])
    angles, arity = GATES[name]
    modifiers = rng.choices(["ctrl @ ", "negctrl @ "], k=rng.choice([0, 0, rng.randint(0, qubits - arity)]))
    written = [rng.choice(["pi", "pi/2", "0", f"{rng.uniform(-7, 7):.4f}"]) for _ in range(angles)]
    operands = ", ".join(f"q[{k}]" for k in rng.sample(range(qubits), arity + len(modifiers)))
    return f"{''.join(modifiers)}{name}{'(' + ', '.join(written) + ')' if written else ''} {operands};"


def header(qubits):
    return f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[{qubits}] q;\n'


def unitary_circuit(rng, qubits, gates):
    return header(qubits) + "\n".join(random_gate(rng, qubits) for _ in range(gates))


def measured_circuit(rng, qubits, statements):
    """With measurements half way, resets, and nested branches on the bits `c`."""

    def statement(depth):
        qubit, bit, other = rng.randrange(qubits), rng.randrange(qubits), rng.randrange(qubits)
        match rng.randrange(8 if depth else 6):
            case 0 | 1:
                return f"ry({rng.uniform(0, 3):.3f}) q[{qubit}]; c[{bit}] = measure q[{qubit}];"
            case 2:
                return rng.choice([f"reset q[{qubit}];", f"c[{bit}] = !c[{other}];"])
            case 3 | 4 | 5:
                return random_gate(rng, qubits)
        test = rng.choice([f"c[{bit}]", f"!c[{bit}]", f"c == {bit}", f"c[{bit}] != c[{other}]"])
        then, otherwise = (" ".join(statement(depth - 1) for _ in range(rng.randint(low, 2))) for low in (1, 0))
        return f"if ({test}) {{ {then} }} else {{ {otherwise} }}"

    body = "\n".join(statement(2) for _ in range(statements))
    return f"{header(qubits)}bit[{qubits}] c;\nh q;\n{body}\nc[0] = measure q[0];"
