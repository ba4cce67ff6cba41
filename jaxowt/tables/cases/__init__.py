"""Load cases: a table that weighs signals or equivalent loads, and the year that they make."""
