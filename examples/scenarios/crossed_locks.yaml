# Two interactions take the same two objects in opposite orders. The younger loses the deadlock,
# rolls back and retries, so both moves are always made.
objects: {left: 5, right: 5}
interactions:
  to_right:
    roles:
      mover: [{add: {left: -1}}, {sleep: 1ms}, {add: {right: 1}}]
    handlers: &retry_deadlock
      deadlock: {rollback_first: true, retry: 1, roles: {mover: []}}
  to_left:
    roles:
      mover: [{add: {right: -2}}, {sleep: 1ms}, {add: {left: 2}}]
    handlers: *retry_deadlock
run: [to_right, to_left]
expect: {outcome: [normal, recovered], values: {left: 6, right: 4}}
