# The weld ends at the very moment of the deadline, and either may come first. Both are safe here,
# because the handler finishes the record that the body did not.
objects: {welded: 0, scrapped: 0}
interactions:
  weld:
    deadline: 2s
    assert: welded == 1
    roles:
      torch: [{sleep: 2s}, {add: {welded: 1}}]
      clamp: []
    handlers:
      timeout:
        rollback_first: true
        assert: [welded == 0, scrapped == 1]
        roles:
          torch: []
          clamp: [{add: {scrapped: 1}}]
run: weld
expect: {outcome: [normal, recovered]}
