"""Catch rules. Each works on a batch: one stock for this year's advice, or every replicate of a closed loop."""
