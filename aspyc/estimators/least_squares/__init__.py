"""Least squares, or least absolute values: joins a model, a loss and an optimizer."""
