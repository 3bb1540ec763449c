"""Scenarios: reading them, the herds that each row reaches, and what is in force in each year."""
