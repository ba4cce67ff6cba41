"""Which day to send a crew, weighing cost against safety, after Haensch et al."""
