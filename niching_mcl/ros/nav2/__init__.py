"""Working beside Nav2: its parameter file, the names of its topics, and its goals."""
