"""From records to what an engine takes."""
