# Comte-Bellot and Corrsin's decaying grid turbulence, from their first station to their third.
# Lengths are in cm and times in s. J. Fluid Mech. 48 (1971) 273; the first row is extrapolated.
viscosity: 0.15
domain:
  min: [0, 0, 0]
  max: [18*pi, 18*pi, 18*pi]
  spacing: 18*pi/64
  boundary: periodic
initial:
  spectrum: [[1/9, 30], [0.2, 129], [0.25, 230], [0.3, 322], [0.4, 435], [0.5, 457], [0.7, 380],
    [1, 270], [1.5, 168], [2, 120], [2.5, 89], [3, 70.3], [4, 47], [6, 24.7], [8, 12.6], [10, 7.42],
    [12.5, 3.96], [15, 2.33], [17.5, 1.34], [20, 0.8]]
time:
  end: 0.65532
output:
  times: [0.28448]
