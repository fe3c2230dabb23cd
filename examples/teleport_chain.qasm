// Teleport ry(theta)|0> along 20 Bell pairs: 40 measurements, and one exact answer.
OPENQASM 3.0;
include "stdgates.inc";

const int hops = 20;
const float theta = pi / 3;
qubit[2 * hops + 1] q;
bit arrived;

def teleport(qubit source, qubit near, qubit far) {
  h near;
  cx near, far;
  cx source, near;
  h source;
  bit flipped = measure near;
  bit turned = measure source;
  if (flipped) x far;
  if (turned) z far;
}

ry(theta) q[0];
for int i in [0:2:2 * hops - 2] teleport(q[i], q[i + 1], q[i + 2]);
arrived = measure q[-1];
