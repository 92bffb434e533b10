"""Speed, memory and simulation studies. `python -m benchmarks` runs them all."""
