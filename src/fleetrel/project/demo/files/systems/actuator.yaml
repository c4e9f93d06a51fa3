# A part with no field record yet: experts gave each figure as an interval [low, high], and the report
# gives the least (belief) and greatest (plausibility) reliability that those allow.
#
# The rates are from table 1 of Bensaid Amrani, Saintis, Sarsri and Barreau, "Evaluation of the mechatronic
# systems reliability under parametric uncertainties", with the bearing's low mean life read as 8,100 hours.
# Without the interaction they give 0.373 to 0.486 at 5,000 hours. The interaction's figures are made up.
#
# Try it:  fleetrel system systems/actuator.yaml
name: intelligent actuator
time_unit: hours
mission: 5000
components:
  control_card: {exponential: {rate: [1.72e-7, 2.22e-7]}}
  conditioning_card: {exponential: {rate: [1.16e-6, 1.66e-6]}}
  hall_probe: {exponential: {rate: [1.21e-7, 1.7e-7]}}
  inductor: {exponential: {rate: [5.1e-5, 5.6e-5]}}
  bearing: {weibull: {shape: 1.5, mean: [8100, 13000]}}
  coil:
    exponential: {rate: [5.1e-5, 5.6e-5]}
    # Once the bearing runs rough its friction warms the coil, which then ages about three times as fast.
    interaction:
      cause: bearing wear
      onset: {weibull: {shape: 1.5, mean: 6000}}
      arrhenius: {activation_energy: 0.7, reference: 40, temperature: [53, 55]}
structure:
  series: [control_card, conditioning_card, hall_probe, inductor, bearing, coil]
