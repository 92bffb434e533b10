"""What is peculiar to each publisher of data, in a file for each."""
