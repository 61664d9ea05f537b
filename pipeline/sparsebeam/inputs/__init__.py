"""Reading and checking what users write and save."""
