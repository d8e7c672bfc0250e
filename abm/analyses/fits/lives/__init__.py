"""These are the commands that measure whole lives and pedigrees."""
