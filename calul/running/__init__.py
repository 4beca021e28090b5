"""A job from start to end, here or on workers."""
