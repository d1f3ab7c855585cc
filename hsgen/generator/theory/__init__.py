"""Fields, paths and terms: a theory is a group, a lattice, its fields and a list of terms."""
