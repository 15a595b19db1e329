"""Trials on recordings with a reference, and in simulation."""
