"""Tables made from one map: distances, surfaces, and the cache that holds them."""
