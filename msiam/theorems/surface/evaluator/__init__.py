"""What a surface program means: a slow, direct evaluator, against which `fuzz` checks the elaborator.

It runs the syntax as it is written, call by value and from left to right. It shares no code with the elaborator, the
prelude or the memory of values, and an import contract holds it to that. Begin with `terms.py`.

    meaning.py    all the runs of a program, as a distribution of results
    terms.py      the value of a term
    built_in.py   the names for chance, for registers and for numbers
    prelude.py    the names that the product defines in the language itself
    run.py        one run: its registers and its random choices
    values.py     values, and the ways in which a run ends without one
    numbers.py    arithmetic

It knows no types, so a numeral is a number until an operation or a test meets it. A numeral that reaches the result
untouched may have been either. Only types can tell, and that matters only if a register set to n does not read as n.
"""
