"""The `bitisp` command: one thin module per subcommand."""
