"""`agents`: training and asking cooperating agents on a study's structure."""
