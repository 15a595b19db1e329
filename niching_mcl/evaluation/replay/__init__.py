"""Strategies run over a recording, and the files that show the outcome."""
