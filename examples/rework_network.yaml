# Parts are cut and then checked, and one in five goes back to be cut again.
# As a Jackson network: stations.cut.utilization is 0.75, stations.check.wait is 0.833 and time_in_system is 5.095.
name: Cutting with rework
time_unit: minutes
model:
  kind: network
  sources:
    orders: {rate: 1, to: cut}
  stations:
    cut:
      servers: 2
      service: {dist: exponential, mean: 1.2}
      next: check
    check:
      service: {dist: exponential, mean: 0.5}
      next: {cut: 0.2}    # the other 80% leave
stop: {time: 50000}
warmup: 1000
seed: 1
