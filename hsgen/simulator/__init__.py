"""From a theory to measurements: a plan, the chains that follow it, and what is measured on them."""
