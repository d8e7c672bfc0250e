"""These are the commands that fit marked animals."""
