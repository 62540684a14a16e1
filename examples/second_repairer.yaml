# Is a second repairer worth it in the workshop? Two lines share one spare, and an idle line loses 10,000 an hour.
# Round the clock the loss falls from 99.05 to 47.51 an hour, so the second repairer is worth 51.55 an hour.
# On a day shift, with the machines resting at night, it falls from 7.277 to 5.082: only 2.20 an hour.
# The figures come from the Markov chain on the number of machines down.
name: A second repairer
base:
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
  stop: {time: 2400000}
  warmup: 2400
  seed: 1
scenarios:
  one: {}
  two: {model.repairers: 2}
  one_day_shift:
    model.production_hours: &day_shift {period: 24, open: [[7, 15]], ages_when_closed: false}
  two_day_shift:
    model.production_hours: *day_shift
    model.repairers: 2
compare:
  - {metric: cost_rate, among: [one, two], goal: min}
  - {metric: cost_rate, among: [one_day_shift, two_day_shift], goal: min}
