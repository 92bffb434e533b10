"""One likelihood engine: a model is a curve times a design."""
