"""Where recordings are cut by default."""

VIEW_STEPS = 20_000
VIEW_REDUCTIONS = 200
TRACE_STEPS = 1_000
