"""Reports on one finished run: tables, JSON, and files for other viewers."""
