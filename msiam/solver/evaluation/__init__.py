"""Call-by-value evaluation from one choice to the next, with states that can be compared.

steps       a function's body as a list of steps on temporaries, in an order that keeps few registers alive
compiler    from typed terms to steps
code        steps linked into instructions, each of which knows the temporaries that are alive at it
nodes       values, stacks and points of evaluation, hash-consed
evaluator   takes a point to those that follow it, over any kind of effects
"""
