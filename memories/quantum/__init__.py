"""The quantum memory (section 3.3.3 of the paper). Importing this package loads neither NumPy nor numba.

A module imports only from those below it, or beside it. Those marked * load NumPy or numba, so the others import them
inside a function, once a state needs an array.

      memory                  the memory structure, as the engines see it
      updates, measurement    gates; tests, discards and the read-out of a result
      keys, views             a state's canonical form; its amplitudes and kets
      purification            mixed states, which discarded qubits leave
      state                   a state, as a tensor product of groups of qubits
    * dense, evolution        a group's vector as an array; the choice of a kernel for its gates
    * compiled, kernels       the numba kernels, with their `simd` primitives
    * sweeps, fusion          the passes that those make over an array
    * numpy_kernel, arrays    the slow kernel that checks them; all else that is done to an array
      sparse, vectors         a group's vector as a dictionary of its terms; what the two kinds of vector share
      gates                   the operations and their matrices
      ram, threading          the limits on RAM and on threads
"""

from memories.quantum.gates import CompoundGate
from memories.quantum.memory import QuantumMemory
from memories.quantum.threading import threads

__all__ = ["CompoundGate", "QuantumMemory", "threads"]
