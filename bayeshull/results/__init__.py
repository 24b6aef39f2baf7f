"""What the jobs return, and how it is written to files."""
