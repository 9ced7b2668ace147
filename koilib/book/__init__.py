"""Executing and building the book, and what its chapters share: prose helpers and the scorecard."""
