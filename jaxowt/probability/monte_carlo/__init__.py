"""The Monte Carlo driver: chunks of samples on any number of devices and hosts."""
