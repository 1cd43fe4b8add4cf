m3_version: "1.0"
properties:
  a: {multi_value: false, range: "http://www.w3.org/2001/XMLSchema#date"}
  b: {multi_value: false, cardinality: {minimum: 1}}
  c: {multi_value: true}
