"""The yearly production model with random biomass, whose posterior is JABBA's. See docs/bayesian.md."""
