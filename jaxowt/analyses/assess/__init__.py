"""`assess`: each hotspot and structure against its safety target, with no costs."""
