"""`python -m geosource`."""

from geosource.cli import main

main()
