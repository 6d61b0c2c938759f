"""`python -m groupsel.cli` is the `groupsel` command."""

from .app import main

raise SystemExit(main())
