"""The chances at which a result calls a failure likely, or worth a word."""

LIKELY, NOTABLE_CHANCE = 0.5, 0.01
