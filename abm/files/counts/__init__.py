"""These modules read counts by unit and year."""
