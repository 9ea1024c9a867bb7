"""The command line. Each command is a module with `register`."""

from gnssweight.cli.dispatch import main as main
