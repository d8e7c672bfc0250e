"""These estimate survival, detection and change of state from marked animals."""
