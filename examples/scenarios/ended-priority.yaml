about: A radio with a slow clock misses the end of its emergency. When it announces it again, it is corrected.
profile: rel13-draft
radios:
  engine:
  rescue: { clockSkewMs: -90000 }
steps:
  - { at: 1000, radio: rescue, do: startGroupCall, callType: emergency }
  - { at: 2000, do: partition, sets: [[engine], [rescue]] }
  - { at: 3000, radio: engine, do: downgradeGroupCall }
  - { at: 9000, do: heal }
until: 25000
expect:
  - { at: 8000, radio: rescue, groupType: T1 }
  - { radio: engine, sent: GROUP_CALL_PRIORITY_ENDED, min: 1 }
  - { at: 25000, radio: rescue, group: S3, groupType: T2 }
  - { at: 25000, radio: engine, group: S3, groupType: T2 }
