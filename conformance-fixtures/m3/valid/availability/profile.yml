m3_version: "1.0"
classes: {work: }
contexts: {x: }
properties:
  a: {available_on: [work]}
  b: {available_on: {class: [work], context: [x]}}
