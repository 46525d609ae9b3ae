"""Find and pair files, and turn each format into a scene or a table."""
