"""Runs side by side, and an archived run beside its repeat."""
