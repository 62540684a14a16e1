# Two production lines share one spare machine and one repairer. An idle line loses 10,000 an hour.
# The loss, cost_rate, is 99.05 an hour (a birth-death chain on the number of machines down).
name: Workshop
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
