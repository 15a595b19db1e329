"""A simulated site: floors and lifts, and the senses for tags, reflectors and fixes."""
