"""The rows of the class societies' forms TM1 to TM7, once their headers have been found."""
