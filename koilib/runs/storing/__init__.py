"""What a run leaves on disk: its outputs, their record, posteriors and the cache."""
