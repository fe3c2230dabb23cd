"""Type inference for the surface language: Hindley and Milner's, with the core's flags for what is copied or dropped.

To read it, begin with `cells`, and then `terms`.

terms         the typing rules, read as constraints. It hands most forms to the modules that follow
applications  a function and its arguments; `operators` has the infix ones
choices       `if`, `match`, `observe`, `tick` and `discard`
names         what a name or a numeral means; `primitives` has the types of those that no program defines
bindings      λ, `let`, `letrec` and `input`
patterns      the types of patterns
coverage      whether a `match` misses a case, or has one too many
annotations   types as they are written, and `type` declarations
context       what the rules share: the names in scope, and the constraints so far
bangs         raises the flags, and refuses one that reaches a register
schemes       the type of a polymorphic function, and its instances
unification   makes two types equal, and explains why it cannot
showing       types as text
cells         types under inference
"""
