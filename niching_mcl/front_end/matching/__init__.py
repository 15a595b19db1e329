"""Correcting the predicted step, by matching the scan to those before it."""
