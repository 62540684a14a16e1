# The M/M/1 queue at load 0.8, in steady state.
#
#   metric             symbol   theory
#   time_in_system     W        5
#   number_in_system   L        4
#   wait               Wq       4
#   queue_length       Lq       3.2
name: M/M/1 at load 0.8
model:
  kind: queue
  kendall: M/M/1
  arrival_rate: 0.8
  service_rate: 1
stop: {time: 100000}
warmup: 2000          # the queue starts empty, so its first stretch is left out
replications: 30
seed: 1
