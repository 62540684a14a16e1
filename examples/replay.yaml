# Replays the customers in replay.csv on one server. They wait 0, 3 and 0, so the mean wait is 1.
name: A replay of a data file
model:
  kind: queue
  arrivals:
    times: {dataset: replay.csv, column: arrival}
  service:
    dist: sequence
    values: {dataset: replay.csv, column: service}
stop: {arrivals: 3}
replications: 1
