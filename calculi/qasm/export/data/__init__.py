"""The export of a program with numbers and data. What is known before the run is computed, by the memory of values.

evaluator    tests and loops
calls        recursion, which is unrolled until a call comes round again, and is then a `while`
mutual       makes `letrec f ... and g ...` such recursion too
measured     a value that depends on measured bits
conditions   such a bool, as the gates that compute it
computing    the operations on values, where some are measured
operations   and those that touch qubits
joining      the value after a test, from those of its arms
purity       which terms touch no qubit
results      the bits of `c`, and the comment that says how to read them
"""
