"""The public estimators: the layer that knows scikit-learn."""
