"""The fleet model: a level above the ships."""
