"""Checked, typed records: areas, cases, populations, people, sources, histories and tumours."""
