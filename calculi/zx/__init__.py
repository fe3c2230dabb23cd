"""Token machines for ZX-diagrams (Chardonnet's thesis, chapter 5). See docs/zx.md.

nodes, expansion          the generators and their tables; large nodes as small ones
doubling                  tokens with two bits, and CPM
paths                     the sum-over-paths machine
machines                  from a diagram to its matrix, a state, or a recorded run
circuits, graphs          from OpenQASM, and from PyZX
files                     which reader a file goes to
pyzx_json, quantomatic    PyZX's JSON, in versions 2 and 1, whose values `json_values` reads
qc, quipper, lines        two more formats of circuits, and what they share
"""

from calculi.zx.doubling import cpm, mixed, pair
from calculi.zx.files import from_json, from_qasm, load
from calculi.zx.graphs import from_pyzx
from calculi.zx.machines import apply, matrix, probabilities, record
from calculi.zx.nodes import H, X, Z, cap, cup, diagram, ground
from calculi.zx.paths import PathSum

__all__ = [
    "H",
    "PathSum",
    "X",
    "Z",
    "apply",
    "cap",
    "cpm",
    "cup",
    "diagram",
    "from_json",
    "from_pyzx",
    "from_qasm",
    "ground",
    "load",
    "matrix",
    "mixed",
    "pair",
    "probabilities",
    "record",
]
