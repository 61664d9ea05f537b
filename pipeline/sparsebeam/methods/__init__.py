"""Problem -> Design: the built-in methods, and the loading of users' own."""
