"""Regressions of one fishery's CPUE on its effort."""
