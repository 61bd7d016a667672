"""The Laplace approximation: random states are integrated out, and the parameters found by their gradient."""
