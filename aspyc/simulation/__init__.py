"""Make data from known parameters, fit them, and see how near the estimates come."""
