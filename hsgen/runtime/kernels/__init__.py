"""What happens to one row of a table. Each runs compiled on lanes, or as Python on BLAS."""
