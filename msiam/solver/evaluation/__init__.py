"""Call-by-value evaluation from one choice to the next, with states that can be compared.

steps       a body as a list of steps on temporaries, in an order that keeps few registers alive
compiler    from typed terms to steps
code        steps linked into instructions, each with the temporaries that it still needs
nodes       values and states, hash-consed
evaluator   the machine, over any kind of effects
"""
