"""`plan`, `next` and `export`: from a study to a checked policy for each hotspot."""
