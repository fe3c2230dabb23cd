"""The default limits on the length of a recording."""

VIEW_STEPS = 20_000
VIEW_REDUCTIONS = 200
# For each reduction allowed, the pictures may have this many nodes at depth 0.
NODES_PER_REDUCTION = 50
TRACE_STEPS = 1_000
