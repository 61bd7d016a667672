"""Joins a model, a loss and an optimizer."""
