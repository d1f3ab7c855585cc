"""What runs and scans give back."""
