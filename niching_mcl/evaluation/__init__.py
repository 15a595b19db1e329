"""Replay, metrics, trials, experiments and reports."""
