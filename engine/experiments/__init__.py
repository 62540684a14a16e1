"""Several jobs that answer one question: scenarios to compare, or a search for the smallest value that will do."""
