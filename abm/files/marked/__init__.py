"""These read the records of marked animals."""
