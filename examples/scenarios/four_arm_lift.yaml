# Four arms lift one panel, and two of them may fault. Whether the second fault is raised before its
# arm is interrupted decides which of three handlers runs. `troupe matrix` shows the same as a table.
objects: {north: 0, south: 0, east: 0, west: 0}
exceptions: {arm: universal, overload: arm, stall: arm}
interactions:
  lift:
    assert: [north == 1, south == 1, east == 1, west == 1]
    roles:
      north: [{add: {north: 1}}, {raise: overload}]
      south: [{add: {south: 1}}, {raise: stall}]
      east: [{add: {east: 1}}]
      west: [{add: {west: 1}}]
    handlers:
      overload: &set_down
        rollback_first: true
        assert: north == 0
        roles: {north: [], south: [], east: [], west: []}
      stall: *set_down
      arm: *set_down
run: lift
expect: {outcome: recovered, values: {north: 0, south: 0, east: 0, west: 0}}
