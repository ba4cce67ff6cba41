"""The result of `plan` as text, JSON and a page."""
