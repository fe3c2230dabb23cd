// Repeat until two qubits are not both 1, which leaves each of the other three values with probability 1/3.
OPENQASM 3.0;
include "stdgates.inc";

qubit[2] q;
qubit herald;
bit[2] value;
bit failed = 1;

while (failed) {
  reset q;
  reset herald;
  h q;
  ccx q[0], q[1], herald;
  failed = measure herald;
}
value = measure q;
