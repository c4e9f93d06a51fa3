# One centrifuge over a week. Each part takes its law and its repair time from the simulated downtime log.
name: sludge centrifuge
time_unit: hours
mission: 168
components:
  feed pump: {fitted: {fleet: simulated centrifuges, component: feed pump}, repair: fitted}
  drive: {fitted: {fleet: simulated centrifuges, component: drive}, repair: fitted}
  bearing: {fitted: {fleet: simulated centrifuges, component: bearing}, repair: fitted}
structure:
  series: [feed pump, drive, bearing]
