"""A reader for each format, and the writers."""
