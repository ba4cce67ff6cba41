"""From a validated study to the pytrees that the numerical folders take."""
