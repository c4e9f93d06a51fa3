# A system as it is run: repairs wait for one crew and for spares, and a trip valve fails unseen until it is
# tested. Is a fourth pump better than a spare on the shelf, or a second crew? The figures are made up.
#
# Try it:  fleetrel recommend systems/transfer_pumps.yaml
name: transfer pumps in service
time_unit: hours
mission: 8760
crews: 1
crew_cost: 12        # for a crew and an hour
downtime_cost: 900   # for an hour with no output
components:
  pump:
    exponential: {mean: 2500}
    repair: {exponential: {mean: 36}}
    spares: {stock: 1, lead_time: {exponential: {mean: 600}}, holding_cost: 0.6}
    capacity: 0.5    # two pumps give the full flow
    cost: 42000
  drive:
    exponential: {mean: 12000}
    repair: {exponential: {mean: 16}}
    cost: 18000
  trip valve:
    exponential: {mean: 150000}
    inspection: {interval: 2190, cost: 400}
    cost: 9000
structure:
  series:
    - drive
    - k_of_n: {k: 2, of: [{copies: 3, of: pump}]}
    - trip valve
