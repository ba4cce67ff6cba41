"""The result of `sensor` as text, JSON and a page."""
