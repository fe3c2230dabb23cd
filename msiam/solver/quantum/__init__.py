"""Equations in completely positive maps.

gates           each operation as an exact matrix, or as a close one
states          mixed states of a few qubits, not normalised
errors          how far the states may be from the true ones
effects         what the evaluator needs of the quantum memory; a qubit in a basis state is just a bit
flow            takes states through the program, and adds up those that meet
calls           the equations of a recursive call: a loop, or a system of maps
superoperators  the method: follow the program, solve each recursive call, read the result out
"""
