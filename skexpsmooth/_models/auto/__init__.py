"""`AutoES`. Start at recipe.py."""
