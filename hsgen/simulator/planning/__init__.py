"""Decides how a theory is sampled. No gauge field is touched here.

The decision is a `Plan`. It gives each *family* of paths (those with one polynomial, one length and one
number of pieces) a proved scheme, and it fixes the *schedule*: the sweeps that make up one update.
`plan.make_plan` is the way in.
"""
