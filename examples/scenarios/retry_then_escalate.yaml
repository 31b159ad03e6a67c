# A slip is retried twice, after 100 ms and then 200 ms. With its retries used up, that handler is
# passed over for the one above it, which calls the operator.
devices: {attempts: 0, alarm: 0}
exceptions: {device: universal, slip: device}
interactions:
  pick:
    roles:
      gripper: [{add: {attempts: 1}}, {raise: slip}]
      feeder: [{receive: taken}]
    handlers:
      slip:
        retry: {times: 2, backoff: 100ms}
        roles: {gripper: [], feeder: []}
      device:
        roles: {gripper: [], feeder: [{set: {alarm: 1}}]}
run: pick
expect: {outcome: recovered, values: {attempts: 3, alarm: 1}}
