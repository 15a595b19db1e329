"""The papers' strategies, one file a method."""
