"""Gauge groups, their representations and their characters."""
