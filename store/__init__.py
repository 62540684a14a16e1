"""The database: its tables, and every query. It is the record of work as well as of results."""
