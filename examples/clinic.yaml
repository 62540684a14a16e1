# A walk-in clinic. Everyone goes to triage, where one routine case in ten turns out to be urgent. The urgent see a
# doctor first. Those who come only for tests give two samples, which are analysed side by side, and wait for both.
#
# The waits come from Cobham's formula for priorities, and the tests from the Markov chain on their two lines:
#   stations.doctors.classes.urgent.wait    4.19
#   stations.doctors.classes.routine.wait   20.94
#   classes.tests_only.time_in_system       33.87
name: Walk-in clinic
time_unit: minutes
model:
  kind: network
  classes:
    urgent: {priority: 1}
    routine: {priority: 2}
    tests_only: {}
  sources:
    door: {rate: 0.2, class: {urgent: 0.1, routine: 0.65, tests_only: 0.25}, to: triage}
  stations:
    triage:
      servers: 2
      service: {dist: exponential, mean: 6}
      class_change: {routine: {urgent: 0.1}}
      next:    # by the class after the change
        by_class:
          urgent: doctors
          routine: doctors
          tests_only: {fork: [blood, urine]}
    doctors:
      servers: 3
      discipline: priority    # nobody is interrupted
      service: {dist: exponential, mean: 16}
    blood: {service: {dist: exponential, mean: 10}}
    urine: {service: {dist: exponential, mean: 8}}
stop: {time: 300000}
warmup: 2000
seed: 1
