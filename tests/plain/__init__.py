"""A plain Metropolis simulator of any list of terms. It has no auxiliaries and shares no code with hsgen."""
