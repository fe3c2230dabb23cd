"""Type inference for the surface language: Hindley and Milner's, with the core's flags for what is copied or dropped.

To read it, begin with `cells`, and then `terms`.

terms         the typing rules, read as constraints
names         what a name means: a variable, a constructor, an operation or a built-in
patterns      the types of patterns
coverage      whether a `match` misses a case, or has one too many
annotations   types as they are written, and `type` declarations
bangs         raises the flags, and refuses one that reaches a register
schemes       the type of a polymorphic function, and its instances
unification   makes two types equal, and explains why it cannot
showing       types as text
cells         types under inference
"""
