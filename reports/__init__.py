"""What people see: tables, plots, the checks of the paper and the `pram` command."""

from reports.side_by_side.versus import Versus, versus
from reports.trace.report import Report, report
from reports.trace.scopes import scope_data, scope_tree

__all__ = ["Report", "Versus", "report", "scope_data", "scope_tree", "versus"]
