# A dose is held for a second, and then the guard door opens at the very moment of a jam. Whichever
# comes first, the brake runs at once, and the nozzle goes back only when the door has been reset.
devices: {nozzle: 0, brake: 0}
exceptions: {jam: universal}
stop_switches:
  door: {trip_at: 3s, reset_at: 8s, defer_compensations: true}
hold_switches:
  pause: {hold_at: 1s, resume_at: 2s}
interactions:
  fill:
    held_by: pause
    stopped_by:
      door:
        others_idle: true
        roles: {belt: [{set: {brake: 1}}]}
    roles:
      filler:
        - on_undo: {steps: [{sleep: 100ms}, {set: {nozzle: 0}}], deadline: 1s}
        - set: {nozzle: 1}
        - sleep: 5s
      belt: [{sleep: 2s}, {raise: jam}]
    handlers:
      jam:
        others_idle: true
        roles: {belt: [{sleep: 1s}, {decide: give_up}]}
run: fill
expect: {outcome: aborted, values: {nozzle: 0, brake: 1}}
