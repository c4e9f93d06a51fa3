"""The DuckDB warehouse: its format, its migrations and all the SQL."""
