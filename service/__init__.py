"""What users talk to: the HTTP API and the command line."""
