"""Type inference, so that nobody writes `!`.

`terms` walks the program once. It unifies the types without `!` (`cells`), and notes why a variable must be copyable
(`reasons`). Then `bangs` takes the least set of `!`s that meets those demands.
"""

from pcf.inference.terms import infer

__all__ = ["infer"]
