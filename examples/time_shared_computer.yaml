# Thirty users share one processor. Each thinks, sends a job and waits for the answer, so nobody enters or leaves.
# The jobs take turns of at most 0.1 seconds, and every turn costs 0.015 more to switch.
#
# A job's response is its time_in_station, and its wait ends at its first turn. From the Markov chain over turns:
#   stations.cpu.time_in_station   5.27
#   stations.cpu.wait              0.464
#   stations.cpu.utilization       0.919
name: Time-shared computer
time_unit: seconds
model:
  kind: network
  stations:
    terminals:
      servers: inf
      service: {dist: exponential, mean: 25}
      next: cpu
    cpu:
      discipline: round_robin
      quantum: 0.1
      switch_time: 0.015
      service: {dist: exponential, mean: 0.8}
      next: terminals
  initial: {terminals: 30}
stop: {time: 20000}
warmup: 500
seed: 1
