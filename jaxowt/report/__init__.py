"""Results as terminal text, JSON and HTML: a module or a folder for each command."""
