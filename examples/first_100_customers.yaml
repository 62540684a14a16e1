# The mean wait of the first 100 customers of an M/M/1 queue that starts empty, at load 0.9.
# It is 4.594, about half of the steady state's 9: a short day is not a steady state.
name: The first 100 customers
model:
  kind: queue
  arrivals: {rate: 0.9}
  service: {dist: exponential, mean: 1}
stop: {arrivals: 100}   # exactly 100 come, and all are served
replications: 10000
seed: 1
