"""The paper's theorems, checked on a program, on many programs, or on a memory."""
