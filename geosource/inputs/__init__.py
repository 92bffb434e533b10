"""Files or frames in, checked and typed records out."""
