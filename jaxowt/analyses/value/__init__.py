"""`value`: what a monitoring system is worth before it is bought."""
