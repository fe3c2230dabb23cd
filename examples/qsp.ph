// Quantum signal processing: the first entry is the Chebyshev polynomial 4a^3 - 3a at a = 0.6.
// qsp(0.6, [0, 0, 0, 0])
gate W = ph(-0.2951672353008666pi) x id; if let |+> then ph(0.5903344706017332pi),

ph(0pi) x id;
if let |0> then ph(0pi);
W;
ph(0pi) x id;
if let |0> then ph(0pi);
W;
ph(0pi) x id;
if let |0> then ph(0pi);
W;
ph(0pi) x id;
if let |0> then ph(0pi)
