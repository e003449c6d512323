name: A text in bad air
about: A message goes out five times. Each radio shows it once, however many copies reach it.
radios: { engine: {}, ladder: {}, rescue: {} }
duplication: 0.5
jitterMs: 100
drop:
  - { from: engine, type: SDS_OFF_NETWORK_MESSAGE, count: 3 }
steps:
  - { at: 0, radio: engine, do: sendMessage, text: We need more water, askDelivery: true }
  - { at: 1000, radio: ladder, do: sendMessage, to: engine, text: On our way }
expect:
  - { at: 2000, radio: ladder, messages: 1 }
  - { at: 2000, radio: rescue, messages: 1 }
  - { at: 2000, radio: engine, messages: 1 }
  - { radio: rescue, sent: SDS_OFF_NETWORK_NOTIFICATION, min: 5, max: 5 }
until: 2000
