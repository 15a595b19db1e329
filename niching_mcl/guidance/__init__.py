"""Where to drive to end a doubt, and how to get there without touching anything."""
