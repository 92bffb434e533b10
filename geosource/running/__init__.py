"""One run: its context, progress, cluster, stored recipe and Result."""
