"""The schemes and table rows of arXiv:1010.1253, for comparison."""

# Marks a scheme of the catalogue. It stands here so that the help can name it without importing SymPy.
PREFIX = "paper:"
