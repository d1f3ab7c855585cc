"""Files: run files, run directories, gauge configurations and exported data."""
