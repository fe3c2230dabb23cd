// An H, a controlled X, then a T on the second qubit.
gate Z = if let |1> then -1,
gate X = if let |-> then -1,
gate S = sqrt Z,
gate Y = if let S . |-> then -1,
gate H = if let sqrt sqrt Y . |1> then -1,
gate Entangle = H x id; if let |1> ⊗ id then X,

Entangle; id x (if let |1> then ph(-0.25pi)) ^ -1
