"""Joins a theory, its proved schemes and the runtime into a Markov chain."""
