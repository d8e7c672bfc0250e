"""partmig beside the same life cycles in NumPy, SLiM and plain Mesa."""
