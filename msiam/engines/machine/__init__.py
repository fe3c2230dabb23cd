"""The MSIAM, fast: the links, updates, tests and opened copies of the literal machine, with no walking between them.

routes      Axioms, cuts, ⊗, ⅋ and ?c only wire leaves to leaves, in the same way in every copy. So a token's trip
            from one *stop* (`stops`) to the next is resolved once.
schedule    The stops of a region are put in an order in which tokens seldom have to wait.
frames      An opened copy is a record, in place of a box stack. A token jumps between a ?d and the copy it opened.
compiler    The routes of a box that is opened often become straight-line Python. `listing` holds that text, and
            what is known beforehand of each token in it.
machine     The loop that drives both, and forks at a test.
"""
