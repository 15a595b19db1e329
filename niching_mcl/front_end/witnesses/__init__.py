"""Whether to believe the wheels or the scans, when they disagree about the motion."""
