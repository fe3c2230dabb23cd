"""The memory of values: numbers, bools and data, as a memory structure over any other, its *base*.

From the bottom up:

    numbers      the language's `num`, from `arithmetic`, `integers`, `elementary` and `enclosures`
    contents     what a register holds. Begin here. Two kinds have modules of their own: `coins` and `digits`
    sorts        which contents an operation takes
    operations   the `$` operations by name. `meanings` are their kinds, and `functions` do the pure ones
    memory       `ValueMemory`, the definition, on which any engine runs, and its `state`
    store        the same with each content on its token, for the fast machine, which inlines its `templates`
    results      the values of an answer, which `reading` makes of contents, through their `shapes`
    showing      contents as text
"""
