"""Poses as Gaussians that scan matching carries over the map, and what that teaches of the map."""
