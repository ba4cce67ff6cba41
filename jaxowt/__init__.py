"""Decide when to inspect, monitor and repair offshore wind turbines."""

__version__ = "0.1.0"
