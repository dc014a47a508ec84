"""`AutoES` as versions 0.1 to 0.3 fitted it. It answers as it did, and takes no values."""
