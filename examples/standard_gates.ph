// The textbook gates from phases alone, global phases included; the program swaps two qubits.
gate Z = if let |1> then -1,
gate X = if let |-> then -1,
gate S = sqrt Z,
gate T = sqrt S,
gate V = sqrt X,
gate Y = if let S . |-> then -1,
gate H = if let sqrt sqrt Y . |1> then -1,
gate CX = if let |1> x id then X,
gate XC = if let |-1> then -1,
gate Swap = if let CX then XC,

Swap
