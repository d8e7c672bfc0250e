"""These are the analyses of sensitivity, calibration and harvest, and the fits to field data."""
