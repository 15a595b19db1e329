"""What a robot that wakes on a map could know, place by place."""
