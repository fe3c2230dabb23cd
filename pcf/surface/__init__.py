"""The surface language: PCF with numbers, data and polymorphism, which is elaborated to the paper's core."""
