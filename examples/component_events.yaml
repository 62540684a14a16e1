# One component that lasts 1,000 hours and takes 10 to repair, on average.
# In theory unavailability is 10 / 1010 = 0.0099, and time_to_failure is 1,000.
name: A component, as events
time_unit: hours
model:
  kind: events
  distributions:
    life: {dist: exponential, mean: 1000}
    repair_time: {dist: exponential, mean: 10}
  state:
    up: true
  start:
    - {schedule: failure, after: draw(life)}
  events:
    failure:
      - set: up = false
      - {schedule: repair, after: draw(repair_time)}
    repair:
      - set: up = true
      - {schedule: failure, after: draw(life)}
  observe:
    unavailability: {time_average: not up}
    failures: {count: failure}
    time_to_failure: {first_time: not up}
stop: {time: 1000000}
replications: 200
seed: 1
