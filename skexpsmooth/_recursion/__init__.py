"""The bottom layer: the recursion and the search over it, in C and in NumPy."""
