# A line needs 10 machines and has 3 spares and one repairer. It halts when a machine fails with no spare left.
# The mean time_to_failure is 596.3 (first passage of the chain embedded at the ends of repairs).
name: Time to the first halt
time_unit: hours
model:
  kind: repair_shop
  machines:
    line:
      operating: 10
      spares: 3
      life: {dist: exponential, mean: 100}
      repair: {dist: uniform, min: 0, max: 8}
  repairers: 1
stop: {system_failure: true}
replications: 10000
seed: 1
