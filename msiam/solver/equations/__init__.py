"""Solving equations. Nothing here knows of programs.

Numbers, for the classical memories:

    system          x = F(x) with non-negative coefficients, and its components
    elimination     sparse linear systems, exactly or with directed rounding
    newton          approximations, and guesses at closed forms
    surds           the numbers a + b·√d
    certificates    what proves a bound or a closed form, and its check in exact arithmetic
    least           the least solution, a component at a time

Matrices, for the quantum memory:

    fields          the cyclotomic fields, which hold the amplitudes exactly
    matrices        matrices over them, and fixed-point ones
    precision       the bits of a fixed-point matrix
    integers        products of matrices of long integers
    lifting         dense linear systems, to any precision or exactly
    visits          loops of completely positive maps
    maps            polynomial equations in completely positive maps
    enclosures      their certificates
"""
