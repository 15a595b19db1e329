"""When the strategy gets a view, and how several lidars make one."""
