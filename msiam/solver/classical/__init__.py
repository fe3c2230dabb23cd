"""Equations in probabilities.

effects     what the evaluator needs of a memory: registers by their content, or whole states by their key
graph       explores the calls, and writes an equation for each
summaries   the method: explore, solve, sum up
explanation the equations in the program's own names
"""
