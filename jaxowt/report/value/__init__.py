"""The result of `value` as text, JSON and a page."""
