"""This package holds every reader of a user's file."""
