"""`plan` for hotspots that share campaigns, uncertainties or a structure's failure."""
