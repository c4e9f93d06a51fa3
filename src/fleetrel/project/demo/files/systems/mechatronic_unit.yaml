# Three units in series, with the laws that Sorokoletov and Voynov (2016) give them.
# The centroid rule picks the software; at this mission a second electronics unit gains more.
name: mechatronic unit
time_unit: hours
mission: 5000
components:
  electronics: {exponential: {mean: 10000}}
  software: {weibull: {shape: 0.5, scale: 40000}}
  mechanics: {weibull: {shape: 1.8, scale: 7742.6368}}
structure:
  series: [electronics, software, mechanics]
