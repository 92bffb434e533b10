"""Answers to a critic: a trend with exposure, a change since before, and errors in the data."""
