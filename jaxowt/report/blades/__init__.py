"""The result of `blades` as text, JSON and a page."""
