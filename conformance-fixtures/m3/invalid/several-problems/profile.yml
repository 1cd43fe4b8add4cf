m3_version: 2
properties:
  a: {cardinality: {minimum: -1}, definition: [x]}
