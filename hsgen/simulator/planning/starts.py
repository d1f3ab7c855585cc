"""The links from which a chain can start, other than a file's or an array's."""

STARTS = COLD, HOT, TWIST_EATER, CENTRE_SYMMETRIC = ("cold", "hot", "twist-eater", "centre-symmetric")
# A start from an array is recorded as this, followed by its digest.
ARRAY = "array:"
