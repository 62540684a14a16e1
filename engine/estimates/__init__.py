"""Answers within one request: from a formula where there is one, or else from a simulation held to a time budget."""
