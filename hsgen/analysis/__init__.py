"""Errors, autocorrelation, plots and reports."""
