"""A program, from its text in any language to its typed term and its net."""
