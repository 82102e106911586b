# A hovering insect's wing, which pitches as it sweeps to and fro, at Re = 100.
parameters: {frequency: 0.125}
viscosity: 1/100
domain:
  spacing: 1/12
  adapt: true
  boundary: unbounded
bodies:
  - name: wing
    # A chord of one and a span of two, hinged at the origin.
    box: {min: [-0.02, 0.5, -0.75], max: [0.02, 2.5, 0.25]}
    turn:
      - {axis: [0, 1, 0], center: [0, 0, 0], angle: pi/4*tanh(2*sin(2*pi*frequency*t))}
      - {axis: [0, 0, 1], center: [0, 0, 0], angle: cos(2*pi*frequency*t)}
    reference: {speed: 1, area: 2}
time:
  end: 1/frequency
output:
  every: 0.25/frequency
  slices: [z=-0.25]
  slices_every: 0.25
  precision: single
