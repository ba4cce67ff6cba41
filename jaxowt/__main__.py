"""`python -m jaxowt`."""

from jaxowt.cli import main

main()
