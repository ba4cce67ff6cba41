"""The data files that a study names, read into records."""
