"""Multi-hypothesis Monte Carlo localization on a 2D map."""
