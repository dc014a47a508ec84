"""The NumPy twin of each C file. They explain the methods, and need no compiler."""
