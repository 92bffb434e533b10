"""Score tests whose null has noise that neighbours share, and what follows from that noise."""
