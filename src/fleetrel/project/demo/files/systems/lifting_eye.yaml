# Stress against strength: a lifting eye breaks at the first lift that is more than it can bear, and each
# heavy lift that it survives leaves it a little weaker. The figures are made up.
#
# Try it:  fleetrel stress systems/lifting_eye.yaml
name: lifting eye
stress_unit: MPa
time_unit: days
load: {normal: {mean: 260, sd: 35}}       # the stress of one lift
strength: {weibull: {mean: 470, sd: 30}}  # of a new eye; it differs from one eye to the next
load_rate: 4                              # lifts a day, at random
mission: 1825
degradation: {threshold: 340, loss: 0.8}  # a lift above 340 MPa takes 0.8 MPa off the strength
target: 0.99
