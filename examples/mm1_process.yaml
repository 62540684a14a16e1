# The M/M/1 queue at load 0.8, as the life of one customer.
# In theory number_in_system is 4, and time_in_system is 5.
name: M/M/1 as a process
model:
  kind: process
  resources:
    server: 1
  processes:
    customer:
      arrivals: {rate: 0.8}
      steps:
        - seize: server
        - delay: {dist: exponential, mean: 1}
        - release: server
stop: {time: 100000}
warmup: 2000
replications: 30
seed: 1
