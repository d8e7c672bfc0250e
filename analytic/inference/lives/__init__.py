"""These measure whole lives, as a long-term study would."""
