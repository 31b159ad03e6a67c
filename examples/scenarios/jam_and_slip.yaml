# The press jams just as the arm's blank slips. Either alone is a device fault, but together they
# mean that the blank is lost. One handler, further up the tree, covers all three.
objects: {blanks: 1, pressed: 0}
devices: {valve: 0}
exceptions:
  device: universal
  jam: device
  slip: device
  blank_lost: device
combinations:
  - {of: [jam, slip], is: blank_lost}
interactions:
  load:
    guard: blanks > 0
    assert: pressed == 1
    roles:
      arm:
        - shield: [{add: {blanks: -1}}]
        - raise: slip
      press:
        - on_undo: [{set: {valve: 0}}]
        - set: {valve: 1}
        - raise: jam
    handlers:
      device:
        rollback_first: true
        assert: blanks == 1
        roles:
          arm: []
          press: [{sleep: 5ms}]
run: load
expect: {outcome: recovered, values: {blanks: 1, valve: 0}}
