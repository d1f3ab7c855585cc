"""From options to results: settings, files, and the driving of runs, scans and trials."""
