"""Jobs that put the assessment to the test, or stand beside it."""
