# An (s, S) policy. Each week, if the stock on hand and on order is below s, an order brings it up to S.
# Customers come at random and want one to four units. What cannot be supplied is owed to them.
# Vary the policy with an experiment on model.parameters.s and model.parameters.S.
name: An (s, S) inventory
time_unit: weeks
model:
  kind: events
  parameters: {s: 20, S: 50, order_cost: 40, unit_cost: 2, holding_cost: 0.5, shortage_cost: 4}
  distributions:
    gap: {dist: exponential, rate: 6}
    demand: {dist: discrete, values: [1, 2, 3, 4], probabilities: [0.4, 0.3, 0.2, 0.1]}
    lead_time: {dist: uniform, min: 0.25, max: 1.5}
  state:
    stock: S          # negative when units are owed
    on_order: 0
  start:
    - {schedule: review}
    - {schedule: customer, after: draw(gap)}
  events:
    customer:
      - let: wanted = draw(demand)
      - {record: served_at_once, value: stock >= wanted}
      - set: stock -= wanted
      - {schedule: customer, after: draw(gap)}
    review:
      - if: stock + on_order < s
        then:
          - let: size = S - stock - on_order
          - set: on_order += size
          - {record: cost_rate, value: order_cost + unit_cost * size}
          - {schedule: delivery, after: draw(lead_time), with: {units: size}}
      - {schedule: review, after: 1}
    delivery:
      parameters: {units: integer}
      steps:
        - set: [stock += units, on_order -= units]
  observe:
    cost_rate:
      rate: holding_cost * max(stock, 0) + shortage_cost * max(-stock, 0)
    on_hand:
      time_average: max(stock, 0)
    served_at_once: tally
    deliveries: {count: delivery}
stop: {time: 2000}
warmup: 20
replications: 30
seed: 1
