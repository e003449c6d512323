about: An MCVideo broadcast and an alert start in bad air. Their repeats reach everyone once it clears.
service: mcvideo
loss: 0.6
duplication: 0.2
jitterMs: 300
radios:
  drone:
  engine:
  chief: { userAck: true }
steps:
  - { at: 1000, radio: drone, do: startBroadcast }
  - { at: 2000, radio: engine, do: raiseAlert }
  - { at: 8000, do: setAir, loss: 0 }
  - { at: 13000, radio: chief, do: acceptBroadcast }
  - { at: 15000, radio: drone, do: releaseBroadcast }
until: 16000
expect:
  - { at: 12000, radio: chief, broadcast: B3 }
  - { at: 14000, radio: chief, broadcast: B2 }
  - { at: 14000, radio: engine, broadcast: B2, alert: E2 }
  - { radio: chief, sent: GROUP_EMERGENCY_ALERT_ACK, min: 1, max: 1 }
  - { at: 16000, radio: engine, broadcast: B1 }
