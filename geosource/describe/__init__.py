"""What the studies share in the telling: wording, plots, layers and tables of fits."""
