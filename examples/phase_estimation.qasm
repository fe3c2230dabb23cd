// Iterative phase estimation of p(2*pi/3) with one reused qubit: five bits of 1/3.
OPENQASM 3.0;
include "stdgates.inc";

const int n = 5;
qubit probe;
qubit target;
output angle[n] estimate;

x target;
for int k in [n - 1:-1:0] {
  estimate >>= 1;
  reset probe;
  h probe;
  ctrl @ pow(2 ** k) @ p(2 * pi / 3) probe, target;
  inv @ p(estimate) probe;
  h probe;
  estimate[n - 1] = measure probe;
}
