"""Fitting a scan to the map: near a pose, or anywhere."""
