"""Exact algebra of words and traces in unitary and free matrices."""
