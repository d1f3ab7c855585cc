"""The schemes and table rows of arXiv:1010.1253, for comparison."""
