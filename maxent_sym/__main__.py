"""`python -m maxent_sym` is the `maxent-sym` command."""

from .cli import main

main()
