"""Whether the ship passes class: by her readings, as a surveyor would work it out, and by the posterior."""
