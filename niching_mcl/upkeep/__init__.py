"""The map's changes: what has appeared or vanished since it was made, and the updated map."""
