"""Shortcuts. Each serves a narrow case that it declares, and a test holds it to the general routine."""
