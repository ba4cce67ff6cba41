"""`sensor`: train a virtual sensor on tables, use it, and compare ways to train it."""
