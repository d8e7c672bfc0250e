"""Find the strategies that evolution leads to, from the theory alone."""
