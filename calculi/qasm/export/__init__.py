"""Export: from a typed PCF^LL term to the text of an OpenQASM 3 file with the same distribution.

exporter         `to_qasm`
evaluator        runs the term on qubits whose state is unknown
core_evaluator   its registers, tests and loops for a core program
data             the same for a program with numbers and data
values           the values of that run
listing          the text that it writes, and the choice of qubits
"""
