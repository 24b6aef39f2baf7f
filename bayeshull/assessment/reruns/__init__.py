"""Doing no work twice: stages kept in a result, those of a run that was stopped, and a folder that is done."""
