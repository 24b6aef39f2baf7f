"""Calibrating Paris' law to measured crack growth."""
