"""Results as terminal text, JSON and HTML: one module a command."""
