"""`loads`: cycles, equivalent loads and damage of signals."""
