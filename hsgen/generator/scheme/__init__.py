"""Schemes, their files and their proofs."""
