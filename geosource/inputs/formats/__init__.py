"""A module for each kind of file. `inputs.files` chooses among them."""
