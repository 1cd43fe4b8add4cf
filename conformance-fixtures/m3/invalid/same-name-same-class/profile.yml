m3_version: "1.0"
classes: {work: }
properties:
  a: {available_on: [work]}
  b: {name: a, available_on: [work]}
