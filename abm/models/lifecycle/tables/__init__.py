"""A scenario gives its numbers in tables by class, and this says what such tables mean."""
