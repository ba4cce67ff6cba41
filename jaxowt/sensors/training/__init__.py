"""How sensors learn: the rows, the networks' inference, and what held-out rows decide."""
