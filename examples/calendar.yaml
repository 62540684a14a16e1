# Events are scheduled at 5, 4, 6, 1 and 3, and the one at 4 is cancelled.
# The event log shows them in order of time: 1, 3, 5, 6.
name: The event calendar
model:
  kind: events
  parameters:
    times: [5, 4, 6, 1, 3]
  start:
    - repeat: size(times)
      index: i
      steps:
        - schedule: ring
          at: times[i]
          with:
            alarm: times[i]
    - {cancel: ring, with: {alarm: 4}}
  events:
    ring:
      parameters: {alarm: real}
  observe:
    rings: {count: ring}
stop: {time: 10}
replications: 2
seed: 1
