"""The methods on their own: checked functions of arrays and frames, over the studies' engines."""
