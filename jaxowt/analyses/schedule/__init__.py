"""`schedule`: the days on which to repair."""
