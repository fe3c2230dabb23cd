// Ten Trotter steps towards exp(-iA), for A = |1><1| + |-><-|.
// trotter([(1, "|1>"), (1, "|->")], time=1, steps=10)
gate Step = if let |1> then ph(-0.03183098861837907pi); if let |-> then ph(-0.03183098861837907pi),

Step;
Step;
Step;
Step;
Step;
Step;
Step;
Step;
Step;
Step
