"""Checks that suit any `lifecycle` scenario, for a user's own file and for the suite."""
