"""Turns a proved scheme into a short list of matrix operations, and those into a module."""
