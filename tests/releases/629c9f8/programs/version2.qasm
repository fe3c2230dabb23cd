// Two registers, a gate of its own, and a condition on a register.
OPENQASM 2.0;
include "qelib1.inc";
gate pair a, b { u3(pi/3, 0, 0) a; cx a, b; }
qreg q[3];
creg low[2];
creg high[1];
pair q[0], q[1];
barrier q;
measure q[0] -> low[0];
measure q[1] -> low[1];
if (low == 0) x q[2];
measure q[2] -> high[0];
