"""Planning around a reading of the load, and the value of that information."""
