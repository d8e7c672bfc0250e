"""These tell migrants from residents by their tracks, and ranges from habitat."""
