"""The status line is in ``progress``."""

from propp.cli.progress import status_line as status_line
