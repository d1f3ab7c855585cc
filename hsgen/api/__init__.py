"""The functions that `hsgen` exports and the commands call."""
