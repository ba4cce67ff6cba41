"""The result of `farm` as text, JSON and a page."""
