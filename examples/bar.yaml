# A quiet bar with one waiter. The doors close at 10, and whoever is inside is served in overtime.
#
# Only 1 - exp(-1) = 63.2% of days have a customer. An empty day has no time_in_system, so n is that share of the
# replications. The other days average 0.202 in the system, and 11.7% of them exceed 0.4:
#   GET /v1/jobs/ID/metrics/time_in_system?above=0.4
name: Quiet bar
time_unit: hours
model:
  kind: queue
  arrivals: {rate: 0.1}
  service: {dist: exponential, mean: 0.2}
stop: {time: 10, drain: true}
replications: 100000
seed: 1
