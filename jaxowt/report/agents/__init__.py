"""The result of `agents` as text, JSON and a page."""
