"""The four semantics of a typed program, each as a `Process` that ends in a `Halt`. `registry` has their names."""
