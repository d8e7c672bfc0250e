"""This says what a user may write in a scenario, and has the checks that span several events."""
