"""These modules step one replicate by hand, and say what to show of it."""
