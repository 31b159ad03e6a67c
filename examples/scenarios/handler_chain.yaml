# Recovery can fail too. The first handler tries to free the jam and overheats the motor. That is
# looked up among its own handlers, and the one there undoes everything and lets the motor cool.
objects: {parts: 1}
devices: {motor: 0}
exceptions: {jam: universal, overheat: universal}
interactions:
  convey:
    assert: parts == 0
    roles:
      belt:
        - on_undo: [{set: {motor: 0}}]
        - set: {motor: 1}
        - sleep: 1s
        - raise: jam
      gate: [{receive: arrived}, {add: {parts: -1}}]
    handlers:
      jam:
        roles:
          belt: [{set: {motor: -1}}, {sleep: 2s}, {raise: overheat}]
          gate: [{sleep: 1min}]
        handlers:
          overheat:
            rollback_first: true
            assert: [parts == 1, motor == 0]
            roles:
              belt: [{sleep: 5min}]
              gate: []
run: convey
expect: {outcome: recovered, values: {parts: 1, motor: 0}}
