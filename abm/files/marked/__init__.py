"""These modules read the records of marked animals."""
