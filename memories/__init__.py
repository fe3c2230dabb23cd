"""Memory structures (section 3 of *The Geometry of Parallelism*): the interface, the built-in ones, and plug-ins."""
