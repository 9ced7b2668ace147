"""From parameters to a result: loading, estimating, sweeps and fits, and their stored outputs."""
