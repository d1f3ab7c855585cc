"""Decides which proved scheme and which schedule each loop gets. No field is touched."""
