"""SMEYLL proof nets: formulas, nets, program nets, their reduction and their correctness."""
