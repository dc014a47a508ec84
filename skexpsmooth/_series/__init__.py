"""Series as float arrays, and the faults that they can have."""
