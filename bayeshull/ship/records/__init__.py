"""What has been measured on a ship, and done to her."""
