# The stop button is pressed in mid-swing. The arm's deceleration is shielded, so it finishes, and
# only then does the handler apply the brake.
devices: {speed: 0, brake: 0}
interactions:
  swing:
    stop_at: 300ms
    roles:
      arm:
        - set: {speed: 100}
        - swallow: [{sleep: 1s}]
        - shield: [{set: {speed: 50}}, {sleep: 200ms}, {set: {speed: 0}}]
      fence: [{sleep: 2s}]
    handlers:
      stopped:
        assert: [speed == 0, brake == 1]
        roles:
          arm: [{set: {brake: 1}}]
          fence: []
run: swing
expect: {outcome: recovered, values: {speed: 0, brake: 1}}
