"""One run of a program on an engine, here or with its shots shared out over a cluster."""
