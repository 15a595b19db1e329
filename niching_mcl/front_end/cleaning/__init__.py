"""Leaving out the readings that say nothing about the building."""
