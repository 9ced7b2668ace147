"""What everything shares: surveys, kernels, geometry, the radius grid and function, and errors."""
