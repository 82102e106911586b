# A plume that rises from a source of heat in unbounded space, with smoke.
viscosity: 1/1000
domain:
  min: [-1, -1, -1]
  max: [1, 1, 1]
  spacing: 1/8
  adapt: 0.01
  boundary: unbounded
force: [0, 0, heat]
scalars:
  - name: heat
    diffusivity: 1/1000
    # Slightly askew, so that the plume does not stay on its axis.
    source: exp(-8*(x^2 + y^2 + z^2))*(1 + 0.5*x*sin(2*t) + 0.5*y*cos(3*t))
tracers:
  - {name: smoke, at: {min: [-0.4, 0, 0], max: [0.4, 0, 0], count: 20}, every: 0.1}
time:
  end: 14
output:
  every: 7
  slices: [y=0]
  slices_every: 0.5
  precision: single
