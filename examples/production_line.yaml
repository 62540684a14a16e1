# Three machines in a row, with little room between them. A machine that cannot pass its part on stands blocked.
# The mill breaks down, and wears only while it cuts. An order that finds the line's first buffer full is lost.
#
# The answers come from the Markov chain on the parts at each machine, and on which machines are blocked or down:
#   throughput                   0.1751
#   stations.saw.blocked_share   0.229
#   stations.mill.down_share     0.077
#   cost_rate                    1.951
name: Production line
time_unit: minutes
model:
  kind: network
  sources:
    orders: {rate: 0.2, to: saw}
  stations:
    saw:
      service: {dist: exponential, mean: 3}
      waiting_room: 4
      next: mill
      loss_cost: 30
      holding_cost: 0.05
    mill:
      service: {dist: exponential, mean: 3.5}
      waiting_room: 2
      when_full: block
      breakdowns:
        life: {dist: exponential, mean: 120}
        repair: {dist: exponential, mean: 15}
        clock: busy
      next: polish
      holding_cost: 0.1
      server_cost: 0.8
    polish:
      service: {dist: exponential, mean: 3}
      waiting_room: 1
      when_full: block
      holding_cost: 0.15
stop: {time: 300000}
warmup: 2000
seed: 1
