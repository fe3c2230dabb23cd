"""The MSIAM as section 5 of the paper defines it: the machine that the fast one is tested against.

Read `stacks`, then `moves` (one token at one node), then `machine` (the rules that need several tokens or the memory).
"""
