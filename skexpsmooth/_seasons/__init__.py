"""How long the seasons are, and their patterns."""
