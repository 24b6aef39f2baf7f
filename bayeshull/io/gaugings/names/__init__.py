"""Matching a gauging firm's names for members and tanks to the ship file's."""
