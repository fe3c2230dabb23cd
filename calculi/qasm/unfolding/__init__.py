"""Unfolding: from a `syntax.Program` and the values of its inputs to a `Circuit`."""
