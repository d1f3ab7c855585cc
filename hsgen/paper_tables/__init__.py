"""The numerical tables of arXiv:1010.1253, and the figures that go with them."""
