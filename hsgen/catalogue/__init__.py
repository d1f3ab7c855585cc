"""The schemes of H. Vairinhos, arXiv:1010.1253, for comparison. The search never reads them."""
