# Two arms share the space inside a press. The first jams there, and takes two seconds to back out.
# It keeps the zone until then, so the second cannot run into it. Meanwhile a panel shows the last
# committed count, without waiting for the run that has changed it.
objects: {blanks: 5}
devices: {screen: 0}
exceptions: {jam: universal}
interactions:
  load:
    roles:
      arm:
        - keep: zone
        - on_undo: [{sleep: 2s}]
        - add: {blanks: -1}
        - sleep: 1s
        - raise: jam
  unload:
    roles:
      arm: [{sleep: 100ms}, {keep: zone}, {sleep: 1s}]
  watch:
    roles:
      panel: [{sleep: 500ms}, {display: {screen: blanks}}]
run: [load, unload, watch]
expect: {values: {blanks: 5, screen: 5}}
