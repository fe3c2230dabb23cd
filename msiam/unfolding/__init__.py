"""Unfolding a process into its tree of branches, by one strategy and fast. It knows no engine and no memory."""
