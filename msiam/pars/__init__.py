"""Probabilistic abstract reduction systems (section 2 of the paper), whatever their states are."""
