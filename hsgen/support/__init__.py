"""What any program needs: text input, templates, MPI, and this machine's cores and memory."""
