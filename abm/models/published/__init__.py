"""These are the five papers' models, and what only they share. They are finished."""
