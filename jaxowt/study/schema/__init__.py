"""The keys of a study and their checks. Nothing here reads a file or builds a model."""
