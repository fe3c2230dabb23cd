"""The neighbouring calculi, one sub-package each."""
