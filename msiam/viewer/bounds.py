"""Where recordings are cut by default."""

VIEW_STEPS = 20_000
VIEW_REDUCTIONS = 300
TRACE_STEPS = 1_000
