"""Inspection and monitoring of blades, after Nielsen et al."""
