"""These files lay out a run's arrays, compile its plan, and hand both to the kernels."""
