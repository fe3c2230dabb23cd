"""What every method needs for a program with numbers and data. A program of the core loads none of it.

The values are carried in the point, and only the registers of the base are left to a method's own effects. What each
operation means is defined in `memories.values` alone.

compiler   leaves out padding, copies and drops, and keeps in order the steps that can meet a fault
data       the contents of the memory of values, each as one node
effects    the memory of values as the evaluator sees it, over the effects of its base
memo       the results of the calls that have no effect
naming     calls and values as the surface language writes them, for `--explain`
"""
