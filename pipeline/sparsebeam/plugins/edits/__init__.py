"""Noticing that a user's code, or a file that it reads, has changed."""
