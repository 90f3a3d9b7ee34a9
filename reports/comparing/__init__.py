"""The methods of Table 1 side by side: runs over sizes and seeds, and what they show."""

from reports.comparing.case import Case
from reports.comparing.store import Store
from reports.comparing.sweep import Sweep

__all__ = ["Case", "Store", "Sweep"]
