// The first qubit is 1 with probability sin²(theta/2). The second copies what was measured.
OPENQASM 3.0;
include "stdgates.inc";
include "turn.inc";
input float theta;
def look(qubit a) -> bit { return measure a; }
qubit[2] q;
bit[2] c;
turn(theta) q[0];
c[0] = look(q[0]);
if (c[0]) { for int k in [1:3] { x q[1]; } }
c[1] = measure q[1];
