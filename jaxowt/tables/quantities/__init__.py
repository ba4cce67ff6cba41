"""From a table's columns to physical quantities, with their units."""
