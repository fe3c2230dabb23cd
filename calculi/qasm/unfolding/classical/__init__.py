"""The operators, casts and functions on classical values, whether they are known or depend on measurements."""
