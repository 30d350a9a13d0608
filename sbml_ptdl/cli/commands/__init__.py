"""Each subcommand is a module with ``run(options)``, imported when it is chosen."""
