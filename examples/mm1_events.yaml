# The M/M/1 queue at load 0.8, as two events.
# In theory number_in_system is 4, and utilization is 0.8.
name: M/M/1 as events
model:
  kind: events
  distributions:
    gap: {dist: exponential, rate: 0.8}
    service: {dist: exponential, rate: 1}
  state:
    n: 0
  start:
    - {schedule: arrival, after: draw(gap)}
  events:
    arrival:
      - set: n += 1
      - {schedule: arrival, after: draw(gap)}
      - {schedule: departure, after: draw(service), if: n == 1}
    departure:
      - set: n -= 1
      - {schedule: departure, after: draw(service), if: n > 0}
  observe:
    number_in_system: {time_average: n}
    utilization: {time_average: n > 0}
stop: {time: 100000}
warmup: 2000
replications: 30
seed: 1
