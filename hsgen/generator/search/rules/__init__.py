"""Rewriting rules. Each takes a state and yields the states that it can reach from the leading term."""
