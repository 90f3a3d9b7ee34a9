"""What people see: tables, plots, the checks of the paper and the `pram` command."""
