"""Export: from a typed PCF^LL term to the text of an OpenQASM 3 file with the same distribution.

exporter   `to_qasm`, which runs the term on qubits whose state is unknown
values     the values of that run
listing    the text that it writes, and the choice of qubits
"""
