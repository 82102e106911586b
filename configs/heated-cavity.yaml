# Buoyancy: air in a square box with a hot wall and a cold one. The Nusselt number is flux / diffusivity.
parameters: {Ra: 1e6, Pr: 0.71}
viscosity: sqrt(Pr/Ra)
domain:
  min: [0, 0, 0]
  max: [1, 1, 0]
  spacing: 1/128
  boundary: {x: wall, y: wall, z: flat}
force: [0, heat, 0]
scalars:
  - name: heat
    diffusivity: 1/sqrt(Pr*Ra)
    boundary: {x: [0.5, -0.5]}
time:
  end: 100
output:
  every: 20
