# One component that runs for 1,000 hours on average and takes 10 to repair.
# Its unavailability is 10 / 1010 = 0.0099.
name: One repairable component
time_unit: hours
model:
  kind: repair_shop
  machines:
    component:
      operating: 1
      life: {dist: exponential, mean: 1000}
      repair: {dist: exponential, mean: 10}
stop: {time: 10000000}
warmup: 10000
seed: 1
