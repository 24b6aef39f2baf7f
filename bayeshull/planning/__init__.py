"""What to renew, when to look again, and how long the ship lasts."""
