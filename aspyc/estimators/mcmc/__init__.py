"""Markov chain Monte Carlo: many Hamiltonian chains that move in step. See docs/bayesian.md."""
