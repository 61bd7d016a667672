"""Whether a fit can be trusted, whichever estimator made it."""
