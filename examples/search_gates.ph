// The oracle and the diffusion that grover_search.pcf uses; the program is one round.
gate Oracle = if let |101> then -1,
gate Diffusion = -1 x id3; if let |+++> then -1,
// Flip a fourth qubit if the first three hold the marked word.
gate Check = if let |101-> then -1,

Oracle; Diffusion
