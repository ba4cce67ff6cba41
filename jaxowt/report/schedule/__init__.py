"""The result of `schedule` as text, JSON and a page."""
