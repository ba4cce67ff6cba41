"""From a study file to validated tables, and from those to models."""
