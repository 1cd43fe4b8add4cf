m3_version: "1.0"
properties:
  a: {cardinality: {minimum: 1, maximum: 1}}
  b: {cardinality: {minimum: 1}}
  c: {cardinality: {maximum: 1}}
  d: {cardinality: {minimum: 0}}
