"""A module per question. A study is the only code that reads, places, computes and publishes."""
