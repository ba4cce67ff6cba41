"""The tables that say how a hotspot cracks: its stress, crack, design and changed periods."""
