"""From a survey to numbers: estimates, sweeps and transit fits."""
