"""A farm's vessels, crews and weather, simulated day by day."""
