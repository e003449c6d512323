about: A private call rings, is answered although the first ACCEPT is lost, becomes an emergency, and is released.
radios:
  engine:
  ladder:
drop:
  - { from: ladder, type: PRIVATE_CALL_ACCEPT, count: 1 }
steps:
  - { at: 1000, radio: engine, do: startPrivateCall, to: ladder, commencement: manual }
  - { at: 4000, radio: ladder, do: acceptPrivateCall }
  - { at: 6000, radio: ladder, do: upgradePrivateCall }
  - { at: 9000, radio: engine, do: releasePrivateCall }
until: 11000
expect:
  - { at: 3000, radio: ladder, private: P5 }
  - { radio: ladder, sent: PRIVATE_CALL_ACCEPT, from: 4000, to: 5000, min: 2, max: 2 }
  - { at: 5000, radio: engine, private: P4, privateType: Q1 }
  - { at: 7000, radio: engine, private: P4, privateType: Q2 }
  - { at: 11000, radio: ladder, private: P0 }
