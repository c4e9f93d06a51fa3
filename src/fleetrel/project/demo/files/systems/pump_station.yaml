# A coastal station over one year. Its parts take their laws from the simulated records.
name: coastal pump station
time_unit: days
mission: 365
target: 0.9
components:
  controller: {fitted: {fleet: coast, component: controller}, cost: 900}
  duty seal: {fitted: {fleet: coast, component: seal}, age: 600, cost: 350}
  assist seal: {fitted: {fleet: coast, component: seal}, age: 300, cost: 350}
  valve: {fitted: {fleet: coast, component: valve}, cost: 500}
structure:
  series:
    - controller
    - parallel: [duty seal, assist seal]
    - valve
budget: {cost: 1800}
