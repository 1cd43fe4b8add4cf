m3_version: "1.0"
classes: {chart: }
properties:
  a: {available_on: [chart], validations: {match_regex: '\pL'}}
  b: {available_on: [chart], validations: {match_regex: '(?s)a.b'}}
