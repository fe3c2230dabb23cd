"""From the branches of a run to its answer.

tally       reads each final memory out, and adds up the mass of each value
bulk        the same with arrays, for a memory that can read many bits at once
outcomes    intervals, outcomes, and the list that holds them
result      the answer itself, and its JSON
"""
