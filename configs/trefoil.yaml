# A vortex tied in a trefoil knot, which reconnects into two rings.
viscosity: 5e-4
domain:
  spacing: 0.08
  boundary: unbounded
initial:
  tubes:
    - curve: [sin(s) + 2*sin(2*s), cos(s) - 2*cos(2*s), -sin(3*s)]
      core: 0.2
      circulation: 1
time:
  end: 36
output:
  every: 4
  slices: [z=0]
