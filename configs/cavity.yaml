# A square cavity whose lid slides, at Re = 1000.
viscosity: 1/1000
domain:
  min: [0, 0, 0]
  max: [1, 1, 1/32]
  spacing: 1/128
  boundary: {x: wall, y: [wall, {wall: [1, 0, 0]}], z: periodic}
initial:
  velocity: [0, 0, 0]
time:
  end: 40
output:
  every: 10
  slices: [z=0]
