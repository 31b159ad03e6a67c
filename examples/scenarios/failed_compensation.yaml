# The valve sticks while it is being closed. The other compensation still runs and the objects are
# restored, but the outcome is `failed` and not `aborted`: somebody must look at the valve.
objects: {dosed: 0}
devices: {valve: 0, stirrer: 0}
exceptions: {overflow: universal, stuck: universal}
interactions:
  dose:
    roles:
      tank:
        - on_undo: [{set: {stirrer: 0}}]
        - set: {stirrer: 1}
        - send: ready
        - receive: open
        - raise: overflow
      doser:
        - receive: ready
        - on_undo: [{raise: stuck}]
        - set: {valve: 1}
        - add: {dosed: 1}
        - send: open
run: dose
expect: {outcome: failed, values: {dosed: 0, valve: 1, stirrer: 0}}
