"""Scenarios on whole sites: floors, lifts, tags, reflectors, outside fixes and 3D lidars."""
