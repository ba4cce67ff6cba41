"""A table's columns as signals: their time steps, their gaps and their cycles."""
