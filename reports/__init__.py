"""What people see: tables, plots, the checks of the paper and the `pram` command."""

from reports.trace.report import Report, report
from reports.trace.scopes import scope_data, scope_tree

__all__ = ["Report", "report", "scope_data", "scope_tree"]
