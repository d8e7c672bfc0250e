"""Say whether a rare mutant can invade a life cycle, and which strategies none can invade."""
