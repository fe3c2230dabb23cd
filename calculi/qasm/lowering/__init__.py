"""Lowering: from a `Circuit` to a PCF^LL term that gives its result bits.

liveness   drops what cannot reach a result, and finds where the use of each wire ends
deferral   chooses the measurements that need not branch
terms      writes the term; `lower` runs all three
"""
