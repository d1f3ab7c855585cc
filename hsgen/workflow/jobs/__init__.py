"""Drives a run or a scan: the loop, signals, workers and ranks."""
