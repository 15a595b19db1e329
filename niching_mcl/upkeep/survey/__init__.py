"""Where the tags and reflectors are that a `localized` robot has seen, as entries of a site."""
