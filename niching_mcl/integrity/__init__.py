"""How sure a pose is: what each view says of it, and what is left for "none of these"."""
