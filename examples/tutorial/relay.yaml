# With no "redis" key, the relay starts a Redis of its own under ./data.
# mayday.awb, beside this file, is a line of the demo's synthetic speech: see services/cli/demo/make-speech.mjs.
id: north-ridge # names this relay in the control room
userId: sip:dispatch@example.org # what radios see when the control room acts
address: 127.0.0.1 # its address on the radios' network
dispatcher: 127.0.0.1:50051
groups:
  - { id: "sip:fire-1@example.org", name: Fire 1, address: 239.255.0.1 }
