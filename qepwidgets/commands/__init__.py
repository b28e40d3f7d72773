"""The subcommands of `qepwidgets`, one module each."""
