"""`python -m snaking` is the `snaking` command."""

from .app.cli import main

raise SystemExit(main())
