"""From parameters to a result. The folders are the steps: parameters, loading, running, storing."""
