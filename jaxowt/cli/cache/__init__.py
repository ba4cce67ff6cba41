"""The command line's cache of traced and compiled kernels on disk."""
