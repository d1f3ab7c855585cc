"""Declares what a run measures. No field is touched here."""
