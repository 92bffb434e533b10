"""The Bayesian point-source model (Wakefield and Morris, sections 4 to 7)."""
