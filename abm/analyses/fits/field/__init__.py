"""These are the commands that fit counts, tracks and habitat."""
