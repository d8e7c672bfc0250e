"""The theory of any `lifecycle` scenario projects an infinite population, class by class."""
