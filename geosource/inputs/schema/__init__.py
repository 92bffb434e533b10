"""What the cells of a table mean: a proposed reading, the laws that it must obey, and its use."""
