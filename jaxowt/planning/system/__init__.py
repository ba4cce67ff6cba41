"""Hotspots that share campaigns, uncertainties or a failure: strategies and their simulation."""
