"""Every option, and its reading from text, flags and files."""
