# Three products cross three machines, each by its own route and with its own times. A shaft visits the lathe twice.
# The mill needs a set-up whenever it changes from one product to another.
#
# There is no exact answer. These are from a separate simulator in the tests:
#   classes.shaft.time_in_system   64.9
#   classes.gear.time_in_system    88.5
#   stations.mill.utilization      0.713
#   over_2_hours                   0.094
name: Job shop
time_unit: minutes
model:
  kind: network
  classes:
    shaft:
      route:
        - {station: lathe, service: {dist: triangular, min: 8, mode: 12, max: 19}}
        - {station: mill, service: {dist: uniform, min: 6, max: 10}}
        - {station: lathe, service: 5}
    gear:
      route:
        - {station: lathe, service: {dist: uniform, min: 8, max: 14}}
        - {station: mill, service: {dist: triangular, min: 12, mode: 16, max: 26}}
        - drill
    bracket:
      route:
        - drill
        - {station: mill, service: 7}
  sources:
    orders: {rate: 0.05, class: {shaft: 0.5, gear: 0.3, bracket: 0.2}}
  stations:
    lathe: {}
    mill: {setup: {by_class: {shaft: 4, gear: 9, bracket: 3}}}    # by the product that it changes to
    drill: {service: {dist: uniform, min: 10, max: 30}}
stop: {time: 1000000}
warmup: 10000
seed: 1
indicators:
  over_2_hours: {of: time_in_system, stat: share_above, value: 120}
