// The token, and the buttons that need it.

// It comes after the # of the address, and is taken out of that so that it is not shown or shared.
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get('token');
  if (given) {
    sessionStorage.setItem('token', given);
    history.replaceState(null, '', location.pathname);
  }
  byId('token').value = sessionStorage.getItem('token') ?? '';
  byId('token-field').hidden = Boolean(byId('token').value);
}

// One that may start a motion does not take a click that was meant for what was there before it.
function commandButton(label, request) {
  const mayStart = ['answer', 'reset', 'resume'].includes(request.command);
  const button = element('button', mayStart ? 'guarded' : '', label);
  button.dataset.command = JSON.stringify({...request, instance: latest.commands.instance});
  return button;
}

function showReply(text, isRefusal) {
  fill('reply', text);
  byId('reply').className = isRefusal ? 'bad' : 'quiet';
}

async function giveCommand(body) {
  const token = byId('token').value.trim();
  try {
    const response = await fetch('/command', {
      method: 'POST',
      headers: {'Content-Type': 'application/json', Authorization: `Bearer ${encodeURIComponent(token)}`},
      body,
      signal: AbortSignal.timeout(10000),
    });
    const text = (await response.text()).trim();
    showReply(response.ok ? `Done: ${text}` : `Refused: ${text}`, !response.ok);
    byId('token-field').hidden = response.status !== 401;
    if (response.status === 401) byId('token').focus();
    else sessionStorage.setItem('token', token);
  } catch {
    showReply('No answer came, so the command may or may not have been carried out.', true);
  }
}

function showControls({commands}) {
  byId('controls').hidden = ['operators', 'stops', 'holds', 'buttons'].every((kind) => !commands[kind].length);
  fill('buttons', commands.buttons.map((label, name) => commandButton(label, {command: 'press', name})));
}

function showQuestions({questions}) {
  byId('questions').parentElement.hidden = !questions.length;
  fill('questions', questions.slice(0, rowsAtFirst).map((question) => {
    const name = question.allowed;
    const answer = (label, choice) => commandButton(label, {command: 'answer', name, question: question.number, choice});
    return element('div', 'question',
      element('p', '', element('b', '', question.text), ' ', element('span', 'quiet', question.asker)),
      element('div', 'choices', name === null
        ? `${question.choices.join(', ')}; it cannot be answered here` : question.choices.map(answer)));
  }));
}

function showSwitches({switches}) {
  showTable('switches', switches, {
    cells: (each) => {
      const name = each.allowed;
      const [on, off, state] = each.hold ? ['Hold', 'Resume', 'held'] : ['Trip', 'Reset', 'tripped'];
      const label = each.set ? off : on;
      return [each.name,
        each.set ? [element('span', each.hold ? 'held' : 'bad', state), element('small', '', each.reason)] : 'clear',
        name !== null && commandButton(label, {command: label.toLowerCase(), name})];
    },
  });
}
