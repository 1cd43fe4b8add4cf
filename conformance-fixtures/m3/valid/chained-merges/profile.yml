m3_version: "1.0"
classes: {a: , b: , c: }
properties:
  - &first
    name: maker
    display_label: Made by
    definition: One
    available_on: [a]
  - &second
    <<: *first
    definition: Two
    available_on: [b]
  - <<: *second
    available_on: [c]
