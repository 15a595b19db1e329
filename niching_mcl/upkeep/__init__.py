"""What the localizer can tell about the map: its changes, its look-alikes, and where to drive."""
