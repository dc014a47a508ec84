"""The format of saved models, and the conversion of older ones."""
