# A bug that `troupe run` misses and `troupe explore` finds, so exploring it exits 1.
# The pump is started, and its compensation registered only after a checkpoint. If the sensor's
# fault lands in between, the pump is left running. Move on_undo to the top to put it right.
objects: {batches: 0}
devices: {pump: 0}
exceptions: {leak: universal}
interactions:
  fill:
    roles:
      sensor:
        - raise: leak
      filler:
        - set: {pump: 1}
        - add: {batches: 1}
        - on_undo: [{set: {pump: 0}}]
run: fill
expect: {outcome: aborted, values: {pump: 0}}
