"""Measures a field: loops, smoothing and what follows from them."""
