"""Findings in, files out. No writer knows which study called it."""
