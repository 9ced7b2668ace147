"""What a survey misses: SNR, detection curves, period models, recovery grids and weights."""
