# A Petri net says what a block diagram cannot: repairs that queue for one crew, a standby that may not
# start, and a pump that works harder alone. Tokens stand for pumps, and transitions move them.
# Every law here is exponential, so the net is solved exactly. The figures are made up.
#
# Try it:  fleetrel system systems/pump_crew.yaml
name: cooling pumps with one crew
time_unit: hours
mission: 8766
petri_net:
  places: {running: 2, standby: 1, called: 0, broken: 0}
  transitions:
    fail:
      from: {running: 1}
      to: {broken: 1, called: 1}
      exponential: {mean: [1500, 2500]}
      servers: infinite                          # each running pump can fail
      speed: [{when: {broken: 2}, factor: 2}]    # the last one carries the whole flow
    # A call takes no time. The standby starts 95 times in 100.
    start: {from: {called: 1, standby: 1}, to: {running: 1}, immediate: {weight: 0.95}}
    stall: {from: {called: 1, standby: 1}, to: {broken: 1}, immediate: {weight: 0.05}}
    no_spare: {from: {called: 1}, unless: {standby: 1}, immediate: true}
    # One crew mends one pump at a time, which goes back on duty if it is needed there.
    mend: {from: {broken: 1}, to: {standby: 1}, exponential: {mean: [48, 96]}}
    restart: {from: {standby: 1}, to: {running: 1}, unless: {running: 2, called: 1}, immediate: true}
  failed_when: {broken: 3}
