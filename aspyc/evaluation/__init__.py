"""Catch rules tested in a closed loop: management strategy evaluation."""
