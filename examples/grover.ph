// Grover's search for 101 among the words of three bits: grover("101").
gate Z = if let |1> then -1,
gate S = sqrt Z,
gate Y = if let S . |-> then -1,
gate H = if let sqrt sqrt Y . |1> then -1,
gate Oracle = if let |101> then -1,
gate Diffusion = -1 x id3; if let |+++> then -1,
gate Round = Oracle; Diffusion,

H x H x H;
Round;
Round
