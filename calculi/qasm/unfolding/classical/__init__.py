"""The operators, casts and functions on classical values, whether they are known or depend on measurements.

Each takes values and gives a value, and writes the logic that it needs to a `CircuitWriter`. None reads a variable.

    arithmetic     every operator and function, and those on integers and angles in particular
    promotion      the type in which an operator on integers computes
    pitfalls       the notes on integer arithmetic that is seldom meant
    casts          conversions between the types
    floats         IEEE 754 arithmetic, and the exact angles that gates get
    durations      arithmetic on lengths of time
    cases          any function of known numbers, applied to measured ones by decision diagrams
    truth_tables   the decision diagram of a measured integer
"""
