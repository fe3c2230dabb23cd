"""Export: from a typed PCF^LL term to the text of an OpenQASM 3 file with the same distribution."""
