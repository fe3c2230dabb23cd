"""The default limits on the length of a recording."""

VIEW_STEPS = 20_000
# The net of a program with values is several times as large as one that is written in the core.
VIEW_STEPS_WITH_VALUES = 100_000
VIEW_REDUCTIONS = 200
# For each reduction allowed, the pictures may have this many nodes at depth 0.
NODES_PER_REDUCTION = 50
TRACE_STEPS = 1_000
