"""Finds schemes by rewriting rules, tunes their free scales, and picks those worth running."""
