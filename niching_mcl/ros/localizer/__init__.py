"""The localizer node and its parts."""
