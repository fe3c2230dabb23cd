"""Runs of the real engines, kept step by step. A page or a trace only replays them.

tree        frames, the tree of branches, and the fair search that records it up to a bound
memory      a memory's state as the parts that are shown
values      the same for the memory of values, which `inspection` chooses
tokens      the literal machine, with all its tokens moving at once
rewriting   net reduction and term reduction
effects     the fast machine, seen from its memory
diagrams    the token machines of ZX and Many-Worlds diagrams
"""
