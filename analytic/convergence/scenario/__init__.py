"""These checks suit any `lifecycle` scenario, and serve both a user's own file and the suite."""
