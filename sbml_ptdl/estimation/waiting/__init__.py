"""What a user is told of a long wait: how long it will be, why, and what would help. No result depends on it."""
