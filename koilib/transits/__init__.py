"""From a light curve to a posterior for the planet's radius."""
