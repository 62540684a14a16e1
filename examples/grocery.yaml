# One checkout, until 1,000 customers have paid. Read utilization, max_queue_length (the longest line),
# time_in_system (the mean response) and over_4_minutes.
#
# In steady state utilization is 3.2 / 4.5 = 0.711 and the mean response is 7.28 (Pollaczek-Khinchine).
name: Grocery checkout
time_unit: minutes
model:
  kind: queue
  arrivals: {interarrival: {dist: exponential, mean: 4.5}}
  service: {dist: normal, mean: 3.2, sd: 0.6}
stop: {departures: 1000}
replications: 200
seed: 1
indicators:
  over_4_minutes: {of: time_in_system, stat: share_above, value: 4}
