"""The `ccl` command."""
