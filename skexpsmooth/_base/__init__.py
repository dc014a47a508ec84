"""What all topics share: records, array types, a few terms, and switches for rules."""
