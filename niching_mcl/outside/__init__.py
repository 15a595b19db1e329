"""Evidence from beyond the scans' shapes: fixes, landmarks, reflectors and lifts. See docs/sites.md."""
