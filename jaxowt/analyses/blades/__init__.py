"""`blades`: blade strategies, the value of monitoring, and their logistics."""
