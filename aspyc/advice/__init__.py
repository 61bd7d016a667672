"""What happens next: projections, the Kobe II matrix, and the catch that meets a goal."""
