"""Yearly production models: the stock grows, and then the catch is taken from it."""
