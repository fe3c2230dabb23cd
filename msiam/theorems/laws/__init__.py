"""The laws of a memory structure, tried on random cases. `checking` is the way in."""
