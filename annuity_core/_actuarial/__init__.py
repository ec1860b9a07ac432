"""Survival, discounting, payment schedules and their value."""
