"""Motion and sensor models, and the ray casting behind them."""
