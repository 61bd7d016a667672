"""The vocabulary that every other room shares: data in, and results out."""
