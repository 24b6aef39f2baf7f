"""From files to a Ship, and the files of a stored result."""
