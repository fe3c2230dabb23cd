"""Memory structures (section 3 of *The Geometry of Parallelism*), and the numbers that they compute with."""
