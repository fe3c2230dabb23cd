"""Lowering: from a `Circuit` to a PCF^LL term that gives its result bits."""
