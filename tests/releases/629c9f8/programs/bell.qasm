// A Bell pair without measurements, so that `msiam zx` can give its matrix.
OPENQASM 3;
include "stdgates.inc";
qubit[2] q;
h q[0];
cx q[0], q[1];
