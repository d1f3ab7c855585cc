"""Candidate samplers of a theory, short trials of them, and their ranking."""
