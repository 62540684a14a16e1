# Two pumps in parallel (0 and 1), in series with a valve (2). Each fails and is repaired on its own.
# A component is up for the share life / (life + repair) of the time, so in theory
# availability is (1 - (1/11) * (1/6)) * (100/101) = 0.97510.
name: Pumps and a valve
time_unit: hours
model:
  kind: events
  parameters:
    mean_life: [100, 50, 500]
    mean_repair: [10, 10, 5]
  distributions:
    unit: {dist: exponential, mean: 1}
  state:
    up: [1, 1, 1]
  start:
    - repeat: size(up)
      index: k
      steps:
        - {schedule: failure, after: "mean_life[k] * draw(unit)", with: {part: k}}
  events:
    failure:
      parameters: {part: integer}
      steps:
        - set: up[part] = 0
        - {schedule: repair, after: "mean_repair[part] * draw(unit)", with: {part: part}}
    repair:
      parameters: {part: integer}
      steps:
        - set: up[part] = 1
        - {schedule: failure, after: "mean_life[part] * draw(unit)", with: {part: part}}
  observe:
    availability:
      time_average: (up[0] or up[1]) and up[2]
    time_to_failure:
      first_time: not ((up[0] or up[1]) and up[2])
    parts_up:
      time_average: sum(up)
stop: {time: 20000}
replications: 200
seed: 1
