"""The kinds of members that `AutoES` blends."""
