"""The recursion, its search and other passes over values, in C and in NumPy."""
