"""What all topics share: records, array types and a few terms."""
