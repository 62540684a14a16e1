# The workshop, producing only from 7 to 15 each day. Repairs go on round the clock.
# With the machines resting at night cost_rate is 7.277 per calendar hour. With ages_when_closed: true it is 33.02.
# Both come from the periodic Markov chain on the number of machines down.
name: Workshop on a day shift
time_unit: hours
model:
  kind: repair_shop
  machines:
    line:
      operating: 2
      spares: 1
      life: {dist: exponential, mean: 100}
      repair: {dist: exponential, mean: 5}
      downtime_cost: 10000
  repairers: 1
  production_hours: {period: 24, open: [[7, 15]], ages_when_closed: false}
stop: {time: 2400000}
warmup: 2400
seed: 1
