"""These read counts by unit and year."""
