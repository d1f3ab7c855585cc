"""Errors, derived quantities, scales and reweighting: numbers only."""
