"""The default strategy: one niche for every place that explains the scans. See docs/multi-hypothesis.md."""
