// A quantum eigenvalue transform: 4a^3 - 3a of the first entry of H; S.
// qet("H; S", "|0>", [-pi, pi/2, pi/2])
gate Z = if let |1> then -1,
gate S = sqrt Z,
gate Y = if let S . |-> then -1,
gate H = if let sqrt sqrt Y . |1> then -1,
gate U = H; S,

U;
ph(-0.5pi) x id;
if let |0> then -1;
U ^ -1;
ph(-0.5pi) x id;
if let |0> then -1;
U;
-1 x id;
if let |0> then ph(-2pi)
