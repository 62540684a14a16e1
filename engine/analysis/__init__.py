"""From the metrics of replications to estimates with intervals."""
