"""The engine that every strategy reads its state from: weights, and the log of what has changed them."""
