# The grip, nested in the transfer, slips at the same instant as the door opens. Depending on which
# is noticed first, the transfer sees the door alone or both. The magnet is always released.
objects: {held: 0}
devices: {magnet: 0}
exceptions: {slip: universal, door_open: universal}
interactions:
  grip:
    roles:
      magnet:
        - on_undo: [{set: {magnet: 0}}]
        - set: {magnet: 1}
        - sleep: 10ms
        - raise: slip
      part: [{add: {held: 1}}]
  transfer:
    roles:
      arm: [{play: {interaction: grip, role: magnet}}]
      table: [{play: {interaction: grip, role: part}}]
      door: [{sleep: 10ms}, {raise: door_open}]
    handlers:
      universal:
        rollback_first: true
        roles: {arm: [], table: [], door: []}
run: transfer
expect: {outcome: recovered, values: {held: 0, magnet: 0}}
