"""The quantum memory (section 3.3.3 of the paper). Importing this package loads neither NumPy nor numba."""

from memories.quantum.gates import CompoundGate
from memories.quantum.memory import QuantumMemory
from memories.quantum.threading import threads

__all__ = ["CompoundGate", "QuantumMemory", "threads"]
