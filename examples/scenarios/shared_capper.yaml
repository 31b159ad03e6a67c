# One capper serves whichever line is ready first. Line B's bottle jams, and the operator skips it.
objects: {capped: 0}
exceptions: {jam: universal}
interactions:
  cap A:
    roles:
      line: [{add: {capped: 1}}]
      capper: [{sleep: 1s}]
  cap B:
    roles:
      line: [{raise: jam}]
      capper: [{sleep: 1s}]
    handlers:
      jam:
        others_idle: true
        retry: 3
        roles:
          line:
            - ask:
                question: The bottle has jammed.
                choices: {retry: [], skip: [{decide: finish}], abort: [{decide: give_up}]}
                answer: skip
                after: 5s
  shift:
    roles:
      line A: [{sleep: 2s}, {play: {interaction: cap A, role: line}}]
      line B: [{play: {interaction: cap B, role: line}}]
      capper:
        - play_any: &lines [{interaction: cap A, role: capper}, {interaction: cap B, role: capper}]
        - play_any: *lines
run: shift
expect: {outcome: normal, values: {capped: 1}}
