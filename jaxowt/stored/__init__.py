"""What users store and load again: sensors, policies, checkpoints and exports."""
