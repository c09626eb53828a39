// A TCP relay that holds back what clients send, to stand in for a network between two machines.
const { connect, createServer } = require('node:net');

// Timers are only good to a millisecond, and spinning would take a core from the contenders. So the
// thread sleeps, in naps short enough that other connections are hardly kept waiting.
const NAP_MS = 0.25;
const NEVER_NOTIFIED = new Int32Array(new SharedArrayBuffer(4));

const [host, port] = process.argv.slice(2);
const held = [];
let holdMs = 0;

function release() {
  const wait = held[0].due - performance.now();
  if (wait > 0) Atomics.wait(NEVER_NOTIFIED, 0, 0, Math.min(wait, NAP_MS));
  while (held.length > 0 && held[0].due <= performance.now()) held.shift().send();
  if (held.length > 0) setImmediate(release);
}

function hold(send) {
  if (held.push({ send, due: performance.now() + holdMs }) === 1) setImmediate(release);
}

const relay = createServer({ noDelay: true }, (client) => {
  const server = connect({ host, port, noDelay: true });
  client.on('data', (chunk) => hold(() => server.write(chunk)));
  client.on('end', () => hold(() => server.end()));
  server.pipe(client);
  client.on('error', () => server.destroy());
  server.on('error', () => client.destroy());
});

relay.listen(0, '127.0.0.1', () => process.send(relay.address().port));
process.on('message', (ms) => process.send((holdMs = ms)));
process.on('disconnect', () => process.exit());
