"""The result of `cost` as text, JSON and a page."""
