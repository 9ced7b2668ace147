"""Known populations, simulated surveys of them, and the trials that score an estimator."""
